#!/usr/bin/env bash
# See mpi/waiting.c. The greeting is in call 7.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/lib.sh"

# late SECONDS CALL [CORES]
late() {
    launch 2 "$build/tests/mpi/waiting" "$1" "$2" "${3:-2}" >yields 2>errors || { cat errors && fail "$* failed"; }
}

late 100 10
expect errors . 0
expect yields '^0$' 1
late 100 10 1
expect yields '^[1-9]' 1

late 900 10
expect errors '^treev: rank 1 has waited 600 s in MPI_Scatterv .*may just be busy' 1
expect errors 'Mend' 0
late 100 7
expect errors '^treev: rank 1 has waited 20 s .*greeting.*a nonblocking collective that only some' 1

for call in 7 10; do
    TREEV_WARN_SECONDS=50 late 200 $call
    expect errors 'has waited 50 s' 1
    TREEV_WARN_SECONDS=never late 700 $call
    expect errors . 0
done
