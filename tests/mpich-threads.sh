#!/usr/bin/env bash
# See programs/legal.c: MPICH's thread and stream communicators stay native.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/lib.sh"

"$MPICC" -DWITH_MPIX -pthread "$programs/legal.c" -o legal 2>errors || skip "this MPI has no thread communicators"
time_limit=60
export MPIR_CVAR_CH4_RESERVE_VCIS=2
launch 2 ./legal threads_as_ranks >out 2>&1 || skip "its thread communicators fail without treev too"

for mode in auto tree; do
    launch 2 "$build/treev-run" TREEV_MODE=$mode TREEV_REPORT=report ./legal threads_as_ranks
    expect report '^  gatherv +native +1200 .*thread communicator' 1
    launch 2 "$build/treev-run" TREEV_MODE=$mode TREEV_REPORT=report ./legal threads_with_streams
    expect report '^  gatherv +native +600 .*streams' 1
    expect report '^  gatherv +tree ' 1
done
