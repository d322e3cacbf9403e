#!/usr/bin/env bash
# See mpi/defaults.c.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/lib.sh"

launch 6 "$build/tests/mpi/defaults"
