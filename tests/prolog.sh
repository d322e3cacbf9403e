#!/usr/bin/env bash
# The TaskProlog preloads the steps of srun, and not a batch script, whatever id Slurm gives that.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/lib.sh"

for step in '' batch 4294967291 4294967290 -5 -6 0 17; do
    env -i ${step:+SLURM_STEP_ID=$step} sh "$source_dir/examples/task-prolog.sh" >out
    expect out LD_PRELOAD "$([[ $step == 0 || $step == 17 ]] && echo 1 || echo 0)"
done
