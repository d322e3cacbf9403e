#!/usr/bin/env bash
# See mpi/gpu.c. The drivers are mocks that the MPI does not know, and no real GPU is used.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/lib.sh"

for driver in libcuda.so.1 libhsa-runtime64.so.0 libze_intel_gpu.so.1; do
    cc -shared -fPIC "$programs/mock_driver.c" -o $driver
    MOCK_STAYS_ASLEEP=1 TREEV_REPORT=report launch 6 "$build/tests/mpi/gpu" "$PWD/$driver" >calls
    expect report "^  calls with device buffers: $(cat calls)\$" 1
    expect report '^  allgatherv +native .*a buffer in GPU memory' 1
    expect report '^  scatterv +native +20 .*a buffer in GPU memory' 1
    tree_ran report gatherv scatter
done

# MPICH with this setting cannot send to its own device, so each rank counts as a node. Between
# nodes, calls with device buffers get no trial.
"$MPICC" "$source_dir/examples/batches.c" -o batches
for mode in tree auto; do
    launch 2 env MPIR_CVAR_NOLOCAL=1 LD_PRELOAD="$PWD/libze_intel_gpu.so.1" \
        "$build/treev-run" TREEV_MODE=$mode TREEV_MIN_RANKS=2 TREEV_REPORT=$mode ./batches 300
done
expect tree 'no two ranks are on one node' 1
tree_ran tree gatherv scatterv
expect auto '^  (gatherv|scatterv) +native .*a buffer in GPU memory' 2
expect auto '^  [a-z]+ +tree' 0
