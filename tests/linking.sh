#!/usr/bin/env bash
# A program that knows nothing of treev: preloaded, linked, and opened as a plug-in.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/lib.sh"

run() {
    rm -f report
    launch "$@" >out
    diff expected out
    tree_ran report gatherv scatterv
}

build_example
launch 33 ./example >expected
expect expected '^33 ranks, 162 words'
export TREEV_REPORT=report
TREEV_MODE=sizes LD_PRELOAD=$front run 33 ./example

launch 5 ./example >expected
export TREEV_MODE=tree
build_example -L"$build/.libs" -Wl,-rpath,"$build/.libs" -ltreev
run 5 ./example
build_example "$build/libtreev.a"
run 5 ./example
LD_PRELOAD=$front run 5 ./example

build_example -shared -fPIC
cc "$programs/plugin_host.c" -o host -ldl
LD_PRELOAD=$front run 5 ./host ./example

if [ -n "$MPIFC" ]; then
    "$MPIFC" -shared -fPIC -DUSE_MPI -w -fallow-argument-mismatch "$programs/bindings.F90" -o plugin.so
    LD_PRELOAD=$front launch 5 ./host ./plugin.so
    expect report '^  gatherv +tree +3 ' 1
fi

if [ -n "$MPICXX" ]; then
    "$MPICXX" -I"$source_dir/src" "$programs/api.cpp" "$front" -Wl,-rpath,"$build/.libs" -o api
    TREEV_OPS=none launch 5 ./api
    tree_ran report gatherv scatterv collect
fi
