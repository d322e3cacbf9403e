#!/usr/bin/env bash
# See mpi/allgather.c. Its report has every reason that is the all-gathers' own.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/lib.sh"

TREEV_REPORT=report launch 6 "$build/tests/mpi/allgather"
for reason in 'more than 4 MiB' 'no shared memory' intercommunicator TREEV_MAX_BYTES 'non-empty blocks' \
    'irregular counts' TREEV_SHARED_BYTES; do
    expect report "^  allgatherv +native .*$reason" 1
done
expect report '^  allgatherv? +tree ' 2
