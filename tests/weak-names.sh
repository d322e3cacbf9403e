#!/usr/bin/env bash
# Every name works on every MPI: on the tree, switched off, and with no back end.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/lib.sh"

[ "$MPI_NAME" != abi ] || skip "the standard ABI has every C name, and no Fortran handles"
"$MPICC" -fPIC "$programs/weak_names.c" -o weak
launch 4 "$build/treev-run" TREEV_MODE=tree TREEV_OPS=all TREEV_REPORT=report ./weak
expect report '^  gatherv +tree +2 ' 1
tree_ran report scatterv gather
launch 4 "$build/treev-run" TREEV_MODE=off TREEV_RADIUS=1 ./weak 2>errors
expect errors . 0
cp "$front" libtreev.so
LD_PRELOAD=$PWD/libtreev.so TREEV_MODE=off launch 4 ./weak 2>errors
expect errors . 0
