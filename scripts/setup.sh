# shellcheck shell=bash
# Installs packages and builds. Sourced by the scripts that users run.

top=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

# Installs the Debian packages that are missing, and says so first.
install_packages() {
    local missing=() as_root=()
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

quietly() {
    local output
    output=$("$@" 2>&1) || {
        echo "$output" >&2
        return 1
    }
}

# build_for mpich|openmpi|smpi [MAKE_TARGET...]: builds in build/NAME, and sets `build` to it.
# CONFIGURE_FLAGS is passed on to a new build's configure.
build_for() {
    local flags=("MPICC=mpicc.$1")
    command -v "mpicc.$1" >/dev/null || flags=(MPICC=mpicc)
    [ "$1" != smpi ] || flags=(MPICC=smpicc --disable-shared)
    build=$top/build/$1
    echo "Building in build/$1" >&2
    [ -x "$top/configure" ] || quietly autoreconf -i "$top"
    mkdir -p "$build"
    # shellcheck disable=SC2086
    [ -f "$build/Makefile" ] ||
        quietly env -C "$build" "$top/configure" "${flags[@]}" ${CONFIGURE_FLAGS:-}
    quietly make -C "$build" -j "$(nproc)" all "${@:2}"
}
