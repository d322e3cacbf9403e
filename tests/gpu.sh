#!/usr/bin/env bash
# See mpi/gpu.c. No real GPU is used.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/lib.sh"

cc -shared -fPIC -x c /dev/null -o libcuda.so.1
cp libcuda.so.1 libhsa-runtime64.so.0
cc -shared -fPIC -x c - -o query.so <<'END'
#include <dlfcn.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
int access(const char *path, int mode)
{
    if (strcmp(path, "/dev/kfd") != 0)
        return faccessat(AT_FDCWD, path, mode, 0);
    return getenv("DRIVER") && dlopen(getenv("DRIVER"), RTLD_NOW | RTLD_NOLOAD) ? 0 : -1;
}
int MPIX_Query_cuda_support(void) { return getenv("MPI_KNOWS_GPUS") != NULL; }
END
export LD_PRELOAD=$PWD/query.so

for driver in libcuda.so.1 libhsa-runtime64.so.0; do
    DRIVER=$PWD/$driver TREEV_REPORT=report launch 6 "$build/tests/mpi/gpu" "$PWD/$driver"
    expect report '^  gatherv +native .*GPU driver' 1
done
# Without its device, ROCm is only a library.
build_example -Wl,--no-as-needed "$PWD/libhsa-runtime64.so.0" "$build/libtreev.a"
TREEV_MODE=tree TREEV_REPORT=report launch 4 ./example
tree_ran report gatherv scatterv
# What the other members of MPICH's family answer is not trusted.
[[ $MPIEXEC != */intel/* && $MPIEXEC != */mvapich/* ]] || exit 0
MPI_KNOWS_GPUS=1 launch 6 "$build/tests/mpi/gpu" "$PWD/libcuda.so.1"
