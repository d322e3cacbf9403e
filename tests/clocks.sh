#!/usr/bin/env bash
# See mpi/clocks.c. Its report has all that the clock can add.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/lib.sh"

TREEV_REPORT=report launch 8 "$build/tests/mpi/clocks"
expect report '^  gatherv +native .*too few calls so far' 1
expect report '^  gatherv +native .*not clearly faster' 1
expect report '^  gatherv +native .*drift apart, and a tree would make them wait' 1
expect report '^  allgatherv +native .*come at such different times' 1
expect report '^  allgatherv? .*would make them wait' 0
expect report '^  (set-ups|agreements): [1-9][0-9]*, which took [0-9.]+ s$' 2
