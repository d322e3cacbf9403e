#!/usr/bin/env bash
# See mpi/clocks.c. Its report has all that the clock can add.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/lib.sh"

TREEV_REPORT=report launch 8 "$build/tests/mpi/clocks"
expect report '^  gatherv +native .*too few calls so far' 1
expect report '^  gatherv +native .*not clearly faster' 1
expect report '^  treev (saved|cost) this rank about [0-9]+\.[0-9]{6} s' 1
expect report '^did it help\?$' 1
expect report '^  a mean MPI_(Gather|Scatter)v took .* us on the tree and .* us natively$' 2
expect report '^  (set-ups|agreements): [1-9][0-9]*, which took .* us in all$' 2
