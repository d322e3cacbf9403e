# shellcheck shell=bash
# MPIs from conda-forge, with wrappers that need no compiler of conda's. Sourced by setup.sh.

declare -A conda_packages=([intel]=impi_rt=2021.17 [mvapich]=mvapich=4.1 [mpich5]=mpich=5.0
    [openmpi5]=openmpi=5.0)

# write_wrapper FILE LINE...
write_wrapper() {
    printf '%s\n' '#!/bin/sh' "${@:2}" >"$1"
    chmod +x "$1"
}

# write_compiler FILE COMPILER FLAGS
write_compiler() {
    write_wrapper "$1" "[ \"\$1\" != -show ] || exec echo $2 $3" "exec $2 \"\$@\" $3"
}

debian_mpich_headers() {
    mpicc.mpich -show | grep -oE -- '-I[^ ]+' | xargs
}

# conda_wrappers NAME: installs it in build/conda/NAME, and its wrappers in build/bin/NAME.
conda_wrappers() {
    local home=${top:?}/build/conda/$1 bin=$top/build/bin/$1
    local headers=-I$home/include link="-L$home/lib -Wl,-rpath,$home/lib" fortran=-lmpifort modules='' launch=()
    if [ ! -x "$home/bin/mpiexec" ]; then
        command -v micromamba >/dev/null || {
            echo "Installing $1 needs micromamba on the PATH. It is a single file: see" >&2
            echo "https://mamba.readthedocs.io/en/latest/installation/micromamba-installation.html" >&2
            return 1
        }
        echo "Installing ${conda_packages[$1]} from conda-forge in build/conda/$1" >&2
        quietly micromamba create -q -y -p "$home" --override-channels -c conda-forge "${conda_packages[$1]}"
    fi
    # shellcheck disable=SC2016 # the wrappers expand these
    case $1 in
    intel)
        headers=$(debian_mpich_headers) # its package has none
        launch=("export I_MPI_ROOT=$home PATH=$home/bin:\$PATH FI_PROVIDER_PATH=$home/lib"
            '[ -n "${HAS_CORE_EACH:-}" ] || export I_MPI_THREAD_YIELD=2 I_MPI_SPIN_COUNT=1 I_MPI_PIN=0'
            'export I_MPI_HYDRA_IFACE=${HYDRA_IFACE:-lo}'
            'export I_MPI_FABRICS=shm:ofi FI_PROVIDER=tcp FI_TCP_IFACE=$I_MPI_HYDRA_IFACE'
            'if [ $I_MPI_HYDRA_IFACE = lo ]; then I_MPI_FABRICS=shm && set -- -host localhost "$@"; fi')
        ;;
    mpich5) modules=$(debian_mpich_headers) ;; # its own are for a later gfortran
    openmpi5)
        fortran="-I$home/lib -lmpi_usempif08 -lmpi_usempi_ignore_tkr -lmpi_mpifh"
        # Its launcher refuses loopback by name, and needs no network on one host.
        launch=('[ ${HYDRA_IFACE:-lo} = lo ] || export PRTE_MCA_oob_tcp_if_include=$HYDRA_IFACE'
            'unset OMPI_MCA_oob_tcp_if_include')
        ;;
    esac
    mkdir -p "$bin"
    write_compiler "$bin/mpicc" cc "$headers $link -lmpi"
    write_compiler "$bin/mpif90" gfortran "$modules $headers $link $fortran -lmpi"
    write_wrapper "$bin/mpiexec" "${launch[@]}" "exec $home/bin/mpiexec \"\$@\""
}
