#!/bin/sh
# A Slurm TaskProlog that puts treev under every task that srun starts. Slurm reads the lines that it
# prints as changes to the task's environment. A user opts out with TREEV_MODE=off.
library=PREFIX/lib/libtreev.so

# A batch script gets no preload: an mpiexec in it might pass that on to only some hosts. Open MPI's
# starts the ranks of its own host itself, and the others through srun, so it is told to mark that
# step, which then gets none either. The ids of the batch and interactive steps are just below 2^32, or
# since Slurm 26.05 negative.
case ${SLURM_STEP_ID:-batch} in batch | interactive | -* | 429496729?)
    mark=--export=ALL,STARTED_BY_MPIEXEC=1
    echo "export OMPI_MCA_plm_slurm_args=${OMPI_MCA_plm_slurm_args:+$OMPI_MCA_plm_slurm_args }$mark"
    echo "export PRTE_MCA_plm_slurm_args=${PRTE_MCA_plm_slurm_args:+$PRTE_MCA_plm_slurm_args }$mark"
    exit 0
    ;;
esac
[ -z "${STARTED_BY_MPIEXEC:-}" ] || exit 0
case ${LD_PRELOAD:-} in *libtreev.so*) exit 0 ;; esac
[ "${TREEV_MODE:-}" != off ] || exit 0

echo "export LD_PRELOAD=${LD_PRELOAD:+$LD_PRELOAD:}$library"
echo "export ASAN_OPTIONS=verify_asan_link_order=0${ASAN_OPTIONS:+:$ASAN_OPTIONS}"
