#!/usr/bin/env bash
# See mpi/routing.c.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/lib.sh"

launch 8 "$build/tests/mpi/routing"
