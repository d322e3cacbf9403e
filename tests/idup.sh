#!/usr/bin/env bash
# A pending MPI_Comm_idup does not hang the set-up.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/lib.sh"

export TREEV_MODE=tree TREEV_REPORT=report

# check NATIVE_CALLS COMMAND...: on Open MPI that many calls stay native, and elsewhere none.
check() {
    rm -f report
    time_limit=60 launch 4 "${@:2}"
    if ! is_mpich; then
        expect report "^  gatherv +native +$1 .*MPI_Comm_idup" 1
    else
        tree_ran report gatherv
    fi
}

"$MPICC" "$programs/pending_idup.c" -o preloaded
"$MPICC" "$programs/pending_idup.c" "$build/libtreev.a" -o static
check 3 "$build/treev-run" ./preloaded
expect report '^  gatherv +tree +[47] ' 1
check 3 ./static

for binding in ${MPIFC:+USE_MPI USE_F08}; do
    "$MPIFC" -D"$binding" "$programs/pending_idup.F90" -o preloaded
    "$MPIFC" -D"$binding" "$programs/pending_idup.F90" -Wl,-u,MPI_Gatherv "$build/libtreev.a" -o static
    check 1 "$build/treev-run" ./preloaded
    check 1 ./static
done
