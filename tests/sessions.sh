#!/usr/bin/env bash
# See mpi/sessions.c.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/lib.sh"

export TREEV_MODE=tree time_limit=60
launch 3 "$build/tests/mpi/sessions" 1
launch 3 "$build/tests/mpi/sessions" 5 nested
