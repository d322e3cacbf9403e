#!/usr/bin/env bash
# A whole application: PT-Scotch partitions a grid.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/lib.sh"

need dgpart
uses_this_mpi "$(command -v dgpart)"
# A torus in Scotch's graph format.
awk -v n=40 'BEGIN {
    print 0; print n * n, 4 * n * n; print 0, "000"
    for (y = 0; y < n; y++)
        for (x = 0; x < n; x++)
            print 4, y * n + (x + 1) % n, y * n + (x + n - 1) % n, (y + 1) % n * n + x, (y + n - 1) % n * n + x
}' >grid.grf
same_on_tree 6 dgpart 4 grid.grf - -Cd
tree_ran report gatherv
