#!/usr/bin/env bash
# Fortran's three bindings reach the tree.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/lib.sh"

need "$MPIFC"
export TREEV_MODE=tree TREEV_REPORT=report
flags=(-w -fallow-argument-mismatch)
bindings=(MPIF_H USE_MPI USE_F08)
! is_intel || unset 'bindings[2]' # its package has no modules, and MPICH's mpi_f08 does not fit
for binding in "${bindings[@]}"; do
    "$MPIFC" -D"$binding" "${flags[@]}" -c "$programs/bindings.F90"
    "$MPIFC" bindings.o -o preloaded
    if ! launch 5 ./preloaded >native.out 2>&1; then
        echo "$binding fails without treev, as with MPI_BOTTOM on Open MPI 6.0.0rc2: leaving that out"
        flags+=(-DNO_BOTTOM)
        "$MPIFC" -D"$binding" "${flags[@]}" -c "$programs/bindings.F90"
        "$MPIFC" bindings.o -o preloaded
    fi
    "$MPIFC" bindings.o -Wl,-u,MPI_Gatherv,-u,MPI_Gather "$build/libtreev.a" -o static
    for command in "$build/treev-run ./preloaded" ./static; do
        rm -f report
        # shellcheck disable=SC2086
        launch 5 $command
        tree_ran report gatherv scatterv gather scatter allgatherv allgather
        expect report '^  gatherv +tree +3 ' 1
    done
    mv preloaded "$binding"
done

# Each rank has another binding.
[ -e USE_F08 ] || exit 0
"$MPIFC" -DUSE_F08 -DLARGE_COUNTS "${flags[@]}" "$programs/bindings.F90" -o large 2>/dev/null ||
    cp USE_F08 large
run=$build/treev-run
launch_mixed 1 "$run" ./USE_F08 : -n 1 "$run" ./MPIF_H : -n 1 "$run" ./USE_MPI : -n 1 "$run" ./large
tree_ran report gatherv scatterv gather scatter allgatherv allgather
