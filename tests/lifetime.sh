#!/usr/bin/env bash
# See mpi/lifetime.c.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/lib.sh"

launch 4 "$build/tests/mpi/lifetime"
