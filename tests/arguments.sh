#!/usr/bin/env bash
# See mpi/arguments.c.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/lib.sh"

launch 5 "$build/tests/mpi/arguments"
is_mpich || OMPI_MCA_mpi_param_check=0 launch 5 "$build/tests/mpi/arguments" unchecked

# Before MPI_Init, the end is the native one.
for route in native treev; do
    status=0
    timeout 60 "$build/tests/mpi/arguments" $route >$route.out 2>&1 || status=$?
    [ $status -ne 0 ] || fail "$route: a call before MPI_Init succeeded"
    { echo $status && grep -i gatherv $route.out; } >$route.summary
done
diff native.summary treev.summary
