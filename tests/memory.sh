#!/usr/bin/env bash
# See mpi/memory.c.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/lib.sh"

launch 8 "$build/tests/mpi/memory"
