#!/usr/bin/env bash
# Under SimGrid, with more ranks and nodes than this machine can run.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/lib.sh"

# shellcheck source=scripts/simulated-mpi.sh
. "$source_dir/scripts/simulated-mpi.sh"
need smpirun
time_limit=300

simulate 40 "$build/treev-bench" --loops stream,straggler --steps 200 --csv >csv
expect csv ',stream,.*,[1-9][0-9]\.[0-9],right$' 2
expect csv ',straggler,.*,0\.0,right$' 2

# 450 direct blocks are more than the root has in flight at once.
for ROUND_ROBIN in 0 1; do
    TREEV_MODE=tree TREEV_REPORT=report simulate 450 "$build/treev-bench" --csv \
        --ops gatherv,scatterv,collect --problems decreasing \
        --sizes 2,300,40000 --warmup 0 --repetitions 1 >csv
    expect csv ',right$' $((3 * (6 + 6 + 3)))
    tree_ran report gatherv scatterv gather scatter collect
done
