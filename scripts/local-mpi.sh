# shellcheck shell=bash
# Runs MPI jobs with more ranks than cores, on this machine's shared memory or on the made-up hosts
# of scripts/hosts. To be sourced, with `build` set to a build directory.

# shellcheck source=/dev/null
. "${build:?}/tests/config.sh"

export HYDRA_IFACE=lo UCX_TLS=self,sm UCX_LOG_LEVEL=error HWLOC_COMPONENTS=-gl,-opencl
export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
export OMPI_MCA_pml=ob1 OMPI_MCA_btl=^tcp,openib,ofi,uct,usnic OMPI_MCA_osc=^ucx
export OMPI_MCA_mpi_yield_when_idle=1

# Later versions warn of this name.
launch_over() {
    ! command -v orted >/dev/null || export OMPI_MCA_oob_tcp_if_include=$1
}
launch_over lo

is_mpich() {
    [ "$MPI_NAME" = mpich ] || [[ $MPIEXEC == *mpich ]]
}

is_intel() {
    [[ $MPIEXEC == */intel/* ]]
}

# launch RANKS COMMAND...: waiting ranks are made to yield, unless HAS_CORE_EACH is set.
launch() {
    local preload=${LD_PRELOAD:-} launcher=("$MPIEXEC")
    is_mpich || launcher+=(--oversubscribe)
    if is_mpich && [ -z "${HAS_CORE_EACH:-}" ] && [ -e "$build/tests/yield.so" ]; then
        preload=${preload:+$preload:}$build/tests/yield.so
    fi
    LD_PRELOAD=$preload timeout -k 5 "${time_limit:-300}" "${launcher[@]}" -n "$@" </dev/null
}

use_tcp() {
    launch_over eth0
    export HYDRA_IFACE=eth0 UCX_TLS=self,sm,tcp UCX_NET_DEVICES=eth0 OMPI_MCA_btl=^openib,ofi,uct,usnic
    export OMPI_MCA_btl_tcp_if_include=eth0
    export OMPI_MCA_plm_rsh_agent=on-host PRTE_MCA_plm_ssh_agent=on-host
}

# launch_on HOST:RANKS,... COMMAND...: under scripts/hosts. With round_robin=1, the ranks are dealt
# out like cards, and all hosts must have as many.
launch_on() {
    local hosts=$1 ranks=$(($(sed -E 's/[^,]*://g; y/,/+/' <<<"$1"))) options
    if is_mpich; then
        [ -z "${round_robin:-}" ] || hosts=$(sed -E 's/:[0-9]+/:1/g' <<<"$1")
        local machines=/run/machines
        tr , '\n' <<<"$hosts" >$machines
        options=(-launcher rsh -launcher-exec /run/bin/on-host -hosts "$hosts")
        ! is_intel || options=(-bootstrap rsh -bootstrap-exec /run/bin/on-host -machinefile "$machines")
    else
        options=(--host "$hosts" --bind-to none --map-by "$([ -n "${round_robin:-}" ] && echo node || echo slot)")
    fi
    (use_tcp && launch "$ranks" "${options[@]}" "${@:2}")
}
