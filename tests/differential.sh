#!/usr/bin/env bash
# Against the native calls, on 1 to 17, 33 and 64 ranks.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/lib.sh"

launch 5 "$build/tests/mpi/differential" 3 100 edges
launch 17 "$build/tests/mpi/differential" 9 40
launch 33 "$build/tests/mpi/differential" 33 40
launch 64 "$build/tests/mpi/differential" 64 25
