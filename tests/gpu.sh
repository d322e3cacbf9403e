#!/usr/bin/env bash
# See mpi/gpu.c. The drivers are mocks that the MPI does not know, and no real GPU is used.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/lib.sh"

for driver in libcuda.so.1 libhsa-runtime64.so.0 libze_intel_gpu.so.1; do
    cc -shared -fPIC "$programs/mock_driver.c" -o $driver
    status=0
    MOCK_STAYS_ASLEEP=1 TREEV_REPORT=report launch 6 "$build/tests/mpi/gpu" "$PWD/$driver" >calls || status=$?
    [ $status -ne 77 ] || { echo "skipped $driver: the MPI has loaded the real one" && continue; }
    [ $status -eq 0 ] || fail "with $driver, it ended with status $status"
    expect report "^  calls with device buffers: $(cat calls)\$" 1
    expect report '^  allgatherv +native .*a buffer in GPU memory' 1
    tree_ran report gatherv scatter
done

# The other tests have to pass on a machine with a driver.
launch 5 env LD_PRELOAD="$PWD/libcuda.so.1:$build/tests/yield.so" "$build/tests/mpi/differential" 5 30

# Between nodes, calls with device buffers get no trial. Level Zero's may all be.
"$MPICC" "$source_dir/examples/batches.c" -o batches
for mode in tree auto; do
    launch 2 env LD_PRELOAD="$PWD/libze_intel_gpu.so.1" TREEV_SHARED_BYTES=0 \
        "$build/treev-run" TREEV_MODE=$mode TREEV_MIN_RANKS=2 TREEV_REPORT=$mode ./batches 300
done
tree_ran tree gatherv scatterv
expect auto '^  (gatherv|scatterv) +native .*a buffer in GPU memory' 2
expect auto '^  [a-z]+ +tree' 0
