#!/usr/bin/env bash
# A whole application: PT-Scotch orders a sparse matrix.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/lib.sh"

need dgord
uses_this_mpi "$(command -v dgord)"
# A torus in Scotch's graph format.
awk -v n=40 'BEGIN {
    print 0; print n * n, 4 * n * n; print 0, "000"
    for (y = 0; y < n; y++)
        for (x = 0; x < n; x++)
            print 4, y * n + (x + 1) % n, y * n + (x + n - 1) % n, (y + 1) % n * n + x, (y + n - 1) % n * n + x
}' >grid.grf
launch 6 dgord grid.grf native.order -Cd
launch 6 "$build/treev-run" TREEV_MODE=tree TREEV_REPORT=report dgord grid.grf tree.order -Cd
expect native.order . 1601
diff native.order tree.order
# It asks for MPI_THREAD_MULTIPLE, under which Open MPI's other communicators than the world stay native.
expect report '^  (scatterv|allgatherv|allgather) +tree +[1-9]' 3
is_mpich || expect report '^  gatherv +native .*MPI_THREAD_MULTIPLE' 1
