#!/usr/bin/env bash
# See mpi/large.c.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/lib.sh"

[ "$(awk '/^MemAvailable/ { print int($2 / 1048576) }' /proc/meminfo)" -ge 10 ] ||
    skip "less than 10 GiB of memory is free"
# Huge pages spare most of the page faults.
GLIBC_TUNABLES=glibc.malloc.hugetlb=1 time_limit=600 launch 4 "$build/tests/mpi/large"
