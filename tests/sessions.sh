#!/usr/bin/env bash
# See mpi/sessions.c.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/lib.sh"

export TREEV_MODE=tree time_limit=60
launch 3 "$build/tests/mpi/sessions" 1
if launch 3 "$build/tests/mpi/sessions" 5 natively >/dev/null 2>&1; then
    launch 3 "$build/tests/mpi/sessions" 5
    echo "Five sessions ran, one after another."
else
    echo "This MPI cannot begin a session after the last has ended."
fi
