#!/usr/bin/env bash
# See mpi/single_copy.c. Its report has every verdict that it meets.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/lib.sh"

status=0
launch 5 "$build/tests/mpi/single_copy" || status=$?
[ $status -ne 77 ] || skip "this kernel forbids single copies"
[ $status -eq 0 ] || fail "it ended with status $status"

TREEV_REPORT=report launch 5 "$build/tests/mpi/single_copy"
for verdict in allowed 'refused at the set-up: .*Yama' 'refused at the set-up: .*PID namespaces' \
    'refused later in the run: Operation not permitted' 'not used: TREEV_SHARED_BYTES is given'; do
    expect report "^  single copies on [0-9]+ communicators?: $verdict" 1
done
expect report '^  scatter +native +1 .*cannot be read straight' 1
expect report '^  blocks that took a single copy: [1-9]' 1
