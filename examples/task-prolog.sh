#!/bin/sh
# A Slurm TaskProlog that puts treev under every task that srun starts. Slurm reads the lines that it
# prints as changes to the task's environment. A user opts out with TREEV_MODE=off.
library=PREFIX/lib/libtreev.so

# A batch script gets nothing: an mpiexec in it might pass the preload on to only some hosts.
case ${SLURM_STEP_ID:-batch} in batch | 429496729?) exit 0 ;; esac
case ${LD_PRELOAD:-} in *libtreev.so*) exit 0 ;; esac
[ "${TREEV_MODE:-}" != off ] || exit 0

echo "export LD_PRELOAD=${LD_PRELOAD:+$LD_PRELOAD:}$library"
echo "export ASAN_OPTIONS=verify_asan_link_order=0${ASAN_OPTIONS:+:$ASAN_OPTIONS}"
