#!/usr/bin/env bash
# Parallel HDF5's filtered collective writes.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/lib.sh"

need pkg-config
flags=$(pkg-config --cflags --libs "hdf5-$MPI_NAME") || skip "parallel HDF5 is not installed"
# shellcheck disable=SC2086
"$MPICC" "$programs/filtered_write.c" $flags -o write
same_on_tree 7 ./write rows.h5
tree_ran report gatherv scatterv
