# shellcheck shell=bash
# Installs packages and builds. Sourced by the scripts that users run.

top=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

# shellcheck source=scripts/conda-mpi.sh
. "$top/scripts/conda-mpi.sh"

# Installs the Debian packages that are missing, and says so first.
install_packages() {
    local missing=() as_root=()
    [ -z "${WITHOUT_APT:-}" ] || return 0
    if ! command -v dpkg-query >/dev/null; then
        echo "Not a Debian system: assuming you have the equivalents of $*" >&2
        return
    fi
    for package in "$@"; do
        [ "$(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null)" = installed ] ||
            missing+=("$package")
    done
    [ ${#missing[@]} -gt 0 ] || return 0
    echo "Installing with apt-get: ${missing[*]}" >&2
    [ "$(id -u)" -eq 0 ] || as_root=(sudo)
    "${as_root[@]}" apt-get -qq update >&2
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get -qq install --no-install-recommends "${missing[@]}" >/dev/null
}

# shellcheck disable=SC2034
build_packages=(gcc libc6-dev make autoconf automake libtool)
# shellcheck disable=SC2034
test_packages=(mpich libmpich-dev openmpi-bin libopenmpi-dev g++ gfortran pkg-config
    iproute2 procps mount hostname)

quietly() {
    local output
    output=$("$@" 2>&1) || {
        echo "$output" >&2
        return 1
    }
}

# abi_wrappers MPI: Debian has the standard ABI of mpich and openmpi, but no wrappers that work.
abi_wrappers() {
    local lib include bin=$top/build/bin
    lib=$(dirname "$(cc -print-file-name=libmpi_abi.so)")
    include=$(dirname "$(find "$lib/" -path "*$1*" -path '*abi*' -name mpi.h | sed -n 1p)")
    [ -f "$include/mpi.h" ] || { echo "There is no standard ABI of $1 here" >&2 && return 1; }
    mkdir -p "$bin/$1"
    ln -sf "$lib/libmpi_abi_$1".so.1.* "$bin/$1/libmpi_abi.so.1"
    ln -sf libmpi_abi.so.1 "$bin/$1/libmpi_abi.so"
    write_compiler "$bin/cc.$1" cc "-I$include -L$bin/$1 -Wl,-rpath,$bin/$1 -lmpi_abi"
}

# build_for NAME [MAKE_TARGET...]: builds in build/NAME, and sets `build` to it. The names are those
# of the MPIs in scripts/test.
# CONFIGURE_FLAGS is passed on to a new build's configure.
build_for() {
    local flags=("MPICC=mpicc.$1")
    command -v "mpicc.$1" >/dev/null || flags=(MPICC=mpicc)
    [ "$1" != smpi ] || flags=(MPICC=smpicc --disable-shared)
    if [[ $1 == abi-* ]]; then
        abi_wrappers "${1#abi-}"
        flags=("MPICC=$top/build/bin/cc.${1#abi-}" "MPIEXEC=mpiexec.${1#abi-}")
    fi
    if [ -n "${conda_packages[$1]:-}" ]; then
        conda_wrappers "$1"
        flags=("MPICC=$top/build/bin/$1/mpicc")
    fi
    build=$top/build/$1
    echo "Building in build/$1" >&2
    [ -x "$top/configure" ] || quietly autoreconf -i "$top"
    mkdir -p "$build"
    # shellcheck disable=SC2086
    [ -f "$build/Makefile" ] ||
        quietly env -C "$build" "$top/configure" "${flags[@]}" ${CONFIGURE_FLAGS:-}
    quietly make -C "$build" -j "$(nproc)" all "${@:2}"
}
