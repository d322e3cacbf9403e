# shellcheck shell=bash
# For the tests of an installed treev, which build it afresh outside the checkout.

# shellcheck source=tests/lib.sh
. "$(dirname "${BASH_SOURCE[0]}")/../lib.sh"

prefix=$scratch/prefix
export PKG_CONFIG_PATH=$prefix/lib/pkgconfig

unpack_tarball() {
    make -s -C "$build" dist >/dev/null
    tar xf "$build/treev-$VERSION.tar.gz"
    mv "treev-$VERSION" source
}

# install_from FOLDER [CONFIGURE_ARGUMENT...]: builds in that folder, from ./source.
install_from() {
    mkdir -p "$1"
    (cd "$1" && unset MAKEFLAGS && "$scratch/source/configure" -q --prefix="$prefix" "${@:2}" &&
        make -s -j "$(nproc)" install) >install.log 2>&1 || {
        cat install.log
        fail "cannot build and install"
    }
}

# runs_on_tree COMMAND...
runs_on_tree() {
    rm -f report
    TREEV_MODE=tree TREEV_REPORT=report launch 5 "$@" >out
    tree_ran report gatherv scatterv
}

# The main job, preloaded and linked, with the source gone.
use_installed() {
    rm -rf source
    build_example
    launch 5 ./example >expected
    runs_on_tree "$prefix/bin/treev-run" ./example
    diff expected out
    read -ra flags < <(pkg-config --cflags --libs treev)
    build_example -Wl,--as-needed "${flags[@]}"
    runs_on_tree ./example
    diff expected out
}
