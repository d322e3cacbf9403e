#!/usr/bin/env bash
# See mpi/sessions.c.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/lib.sh"

launch 3 env TREEV_MODE=tree "$build/tests/mpi/sessions"
