#!/usr/bin/env bash
# Preloaded into programs without MPI, the library is silent and loads nothing.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/lib.sh"

export TREEV_REPORT=1 TREEV_MODE=nonsense
LD_PRELOAD=$front bash -c 'ls -d / && cat /proc/self/maps' >out 2>errors
expect out libtreev.so
expect out 'libmpi|libuc[pst]|libtreev-' 0
expect errors . 0

status=0
LD_PRELOAD=$front timeout --preserve-status -s HUP 0.2 sleep 10 || status=$?
[ $status -eq 129 ] || fail "sleep ended with status $status, not by SIGHUP"

LD_PRELOAD=$front launch 2 ls -d / >out 2>errors
expect out '^/$' 2
expect errors . 0

unset TREEV_REPORT
build_example
LD_PRELOAD=$front TREEV_MODE=tree launch 3 ./example >out 2>errors
expect out . 1
expect errors . 0
