#!/usr/bin/env bash
# On musl, configure says in one line what is missing.
# shellcheck source=tests/release/lib.sh
. "$(dirname "$0")/lib.sh"

need musl-gcc
! "$source_dir/configure" -q CC=musl-gcc >out 2>&1 || fail "configure accepts musl"
expect out '^configure: error: treev needs glibc: this C library has no dladdr1$' 1
expect out . 1
