#!/usr/bin/env bash
# See mpi/threads.c.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/lib.sh"

launch 3 env TREEV_MODE=tree "$build/tests/mpi/threads"
launch 3 env TREEV_MODE=tree TREEV_SHARED_BYTES=0 "$build/tests/mpi/threads"
