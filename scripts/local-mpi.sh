# shellcheck shell=bash
# Runs MPI jobs on this machine's shared memory, with more ranks than cores. To be sourced, with
# `build` set to a build directory.

# shellcheck source=/dev/null
. "${build:?}/tests/config.sh"

export HYDRA_IFACE=lo UCX_TLS=self,sm UCX_LOG_LEVEL=error HWLOC_COMPONENTS=-gl
export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
export OMPI_MCA_pml=ob1 OMPI_MCA_btl=self,vader OMPI_MCA_osc=^ucx OMPI_MCA_oob_tcp_if_include=lo
export OMPI_MCA_rmaps_base_oversubscribe=1 OMPI_MCA_mpi_yield_when_idle=1

# launch RANKS COMMAND...
launch() {
    local preload=${LD_PRELOAD:-}
    if [ "$MPI_NAME" = mpich ] && [ -e "$build/tests/yield.so" ]; then
        preload=${preload:+$preload:}$build/tests/yield.so
    fi
    LD_PRELOAD=$preload timeout -k 5 "${time_limit:-300}" "$MPIEXEC" -n "$@" </dev/null
}
