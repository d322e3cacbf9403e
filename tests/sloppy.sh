#!/usr/bin/env bash
# See mpi/sloppy.c.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/lib.sh"

launch 7 "$build/tests/mpi/sloppy"
