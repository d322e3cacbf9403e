#!/usr/bin/env bash
# Only calls that lead to the real MPI are taken over. Each job runs natively, off and on.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/lib.sh"

library() { "$1" -O2 -shared -fPIC -D_GNU_SOURCE "$programs/$3" -o "$2" -Wl,--no-as-needed "${@:4}"; }
cc "$programs/steps_host.c" -o host -ldl
library "$MPICC" steps.so steps.c

# works TREE_CALLS COMMAND...
works() {
    rm -f report
    launch 3 "${@:2}"
    launch 3 "$build/treev-run" TREEV_MODE=off "${@:2}" 2>errors
    expect errors . 0
    launch 3 "$build/treev-run" TREEV_MODE=tree TREEV_REPORT=report "${@:2}" 2>errors
    expect errors . 0
    expect report "^  gatherv +tree +$1 " $(($1 > 0))
}

# linked_host LIBRARY...
linked_host() { cc "$programs/steps_host.c" -o linked -Wl,--no-as-needed "$@" -ldl; }

library cc solver.so serial_solver.c -DSTUBS -DSOLVER
library cc other.so serial_solver.c -DSTUBS -DSOLVER -DANSWER=2
library cc fortran.so serial_solver.c -DSTUBS -DSOLVER -DFORTRAN_ONLY
linked_host ./fortran.so ./steps.so
works 1 ./linked start solve gather finish
# Opened before and after the MPI, which may turn global; and one where another was.
works 2 ./host ./steps.so ./solver.so start gather solve close ./fortran.so solve gather finish
works 1 ./host ./other.so solve close ./solver.so solve +./steps.so start gather solve finish

# The stubs belong to the library that was opened, and not to the one that calls them.
library cc stubs.so serial_solver.c -DSTUBS -DANSWER=3
library cc bare.so serial_solver.c -DSOLVER -DANSWER=3
library cc module.so serial_solver.c ./bare.so ./stubs.so
works 1 ./host ./steps.so ./module.so ./other.so start gather solve close solve finish

library cc tail.so serial_solver.c -DSTUBS -DTAIL_CALL
library cc tail_caller.so serial_solver.c -DTAIL_CALLER
works 1 ./host ./steps.so ./tail_caller.so solve_by_tail_call start gather finish

# Stubs that a global MPI is meant to override.
library "$MPICC" overridden.so steps.c "$programs/serial_solver.c" -DSTUBS
library "$MPICC" mpi.so serial_solver.c
works 1 ./host +./mpi.so ./overridden.so start gather finish

library cc user.so abi_layer.c
for way in BY_DLSYM BY_PMPI; do
    library "$MPICC" layer.so abi_layer.c -DLAYER -D$way
    linked_host ./user.so ./layer.so ./steps.so
    works 0 ./linked start gather_through_layer finish
done

library "$MPICC" early.so steps.c -DEARLY
linked_host ./early.so
works 2 ./linked gather finish
