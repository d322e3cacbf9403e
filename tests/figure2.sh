#!/usr/bin/env bash
# See mpi/figure2.c.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/lib.sh"

launch 11 "$build/tests/mpi/figure2"
