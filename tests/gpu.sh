#!/usr/bin/env bash
# See mpi/gpu.c. No real GPU is used.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/lib.sh"

cc -shared -fPIC -x c /dev/null -o libcuda.so.1
cp libcuda.so.1 libamdhip64.so.6
cc -shared -fPIC -x c - -o query.so <<'END'
#include <stdlib.h>
int MPIX_Query_cuda_support(void) { return getenv("MPI_KNOWS_GPUS") != NULL; }
END
export LD_PRELOAD=$PWD/query.so

for driver in libcuda.so.1 libamdhip64.so.6; do
    TREEV_REPORT=report launch 6 "$build/tests/mpi/gpu" "$PWD/$driver"
    expect report '^  gatherv +native .*GPU driver' 1
done
# What the other members of MPICH's family answer is not trusted.
[[ $MPIEXEC != */intel/* && $MPIEXEC != */mvapich/* ]] || exit 0
MPI_KNOWS_GPUS=1 launch 6 "$build/tests/mpi/gpu" "$PWD/libcuda.so.1"
