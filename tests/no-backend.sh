#!/usr/bin/env bash
# With no back end for the program's MPI, the job gets one line and runs natively.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/lib.sh"

cp "$front" libtreev.so
echo "not a library" >libtreev-broken.so
export TREEV_MODE=tree

check() {
    launch 4 "$@" >expected
    LD_PRELOAD=$PWD/libtreev.so launch 4 "$@" >out 2>errors
    diff expected out
    expect errors '^treev: no back end for .*libmpi.*using the native calls\. ' 1
    expect errors . 1
    LD_PRELOAD=$PWD/libtreev.so TREEV_REPORT=report launch 4 "$@" >out 2>errors
    expect report '^  all calls were native: treev has no back end' 1
}

build_example
check ./example
build_example -shared -fPIC
cc "$programs/plugin_host.c" -o host -ldl
check ./host ./example
