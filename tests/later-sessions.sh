#!/usr/bin/env bash
# See mpi/sessions.c: each session begins after the last has ended.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/lib.sh"

export TREEV_MODE=tree time_limit=60
# Open MPI and MPICH 5 can only most of the time, with or without treev, so one trial proves nothing there.
TREEV_REPORT=report launch 1 "$build/treev-bench" --version >/dev/null
if ! is_mpich || grep -q '^  MPI: MPICH Version: [5-9]' report || ! launch 3 "$build/tests/mpi/sessions" 5 natively >/dev/null 2>&1; then
    skip "this MPI cannot be relied on to begin a session after the last has ended"
fi
launch 3 "$build/tests/mpi/sessions" 5
