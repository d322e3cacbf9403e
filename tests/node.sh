#!/usr/bin/env bash
# See mpi/node.c. Its report has every verdict on shared memory.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/lib.sh"

launch 8 "$build/tests/mpi/node"
TREEV_REPORT=report launch 8 "$build/tests/mpi/node"
for verdict in ': used$' 'TREEV_SHARED_BYTES is 0' 'no two ranks' 'host name but no memory' \
    'no System V shared memory'; do
    expect report "^  shared memory on [0-9]+ communicator.*$verdict" 1
done
