#!/usr/bin/env bash
# See mpi/known.c.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/lib.sh"

launch 9 "$build/tests/mpi/known"

# MPICH's network layer, which it otherwise spares ranks on one host, has faults of its own.
! is_mpich || MPIR_CVAR_NOLOCAL=1 launch 9 "$build/tests/mpi/known"
