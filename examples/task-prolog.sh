#!/bin/sh
# A Slurm TaskProlog that puts treev under every task that srun starts. Slurm reads the lines that it
# prints as changes to the task's environment. A user opts out with TREEV_MODE=off.
library=PREFIX/lib/libtreev.so

# A batch script gets no preload: an mpiexec in it might pass that on to only some hosts. The ids of
# the batch and interactive steps are just below 2^32, or since Slurm 26.05 negative.
case ${SLURM_STEP_ID:-batch} in batch | interactive | -* | 429496729?) exit 0 ;; esac
case ${LD_PRELOAD:-} in *libtreev.so*) exit 0 ;; esac
case $(printf %s "${TREEV_MODE:-}" | tr -d '[:space:]' | tr '[:upper:]' '[:lower:]') in
off | native | none | 0 | false | no | n | f | disable | disabled) exit 0 ;;
esac

# Open MPI's mpiexec starts the ranks of the other hosts through srun, but not those of its own. So
# treev stays out of a rank of that mpiexec if it has come from here alone, which it tells by the
# variable and by the path's spelling.
entry=${library%/*}/./${library##*/}
echo "export PRELOADED_FOR_SRUN=$entry"
echo "export LD_PRELOAD=${LD_PRELOAD:+$LD_PRELOAD:}$entry"
echo "export ASAN_OPTIONS=verify_asan_link_order=0${ASAN_OPTIONS:+:$ASAN_OPTIONS}"
