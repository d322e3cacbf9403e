#!/usr/bin/env bash
# See mpi/known.c.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/lib.sh"

launch 9 "$build/tests/mpi/known"
