#!/usr/bin/env bash
# Under a real Slurm on two hosts: treev-run, and the TaskProlog of the manual.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/lib.sh"

need slurmctld slurmd srun sbatch munged mungekey
on_made_up_hosts 2
build_example
launch 4 ./example >expected

# The daemons end with the namespace.
export SLURM_CONF=$PWD/slurm.conf
mkdir -m 755 /run/munge state host1 host2
mungekey --create --keyfile=key
munged --force --key-file=key --log-file=munge.log --pid-file=munge.pid --seed-file=seed 2>/dev/null
printf '#!/bin/sh\n' >prolog
chmod +x prolog
cat >slurm.conf <<END
ClusterName=test
SlurmctldHost=host1
SlurmUser=root
StateSaveLocation=$PWD/state
SlurmdSpoolDir=$PWD/%n
TmpFS=$PWD/%n
SlurmctldPidFile=$PWD/slurmctld.pid
SlurmdPidFile=$PWD/%n.pid
SlurmctldLogFile=$PWD/slurmctld.log
SlurmdLogFile=$PWD/%n.log
MailProg=/bin/true
ProctrackType=proctrack/pgid
TaskPlugin=task/none
JobAcctGatherType=jobacct_gather/none
SlurmdParameters=config_overrides
TaskProlog=$PWD/prolog
NodeName=host[1-2] CPUs=2
PartitionName=all Nodes=ALL Default=YES
END
echo CgroupPlugin=cgroup/v1 >cgroup.conf
slurmctld
for host in host1 host2; do on-host $host "slurmd -f $SLURM_CONF"; done
for _ in $(seq 100); do [ "$(sinfo -h -t idle -o %D)" != 2 ] || break; sleep 0.3; done
[ "$(sinfo -h -t idle -o %D)" = 2 ] || { cat ./*.log; fail "Slurm did not start"; }

use_tcp
pmi=pmix
if is_mpich; then
    pmi=pmi2
    "$MPICC" -shared -fPIC "$programs/no_finalize.c" -o no_finalize.so
    export SLURM_EXPORT_ENV=ALL,LD_PRELOAD=$PWD/no_finalize.so:$build/tests/yield.so
fi
srun --mpi=list 2>&1 | grep -q $pmi || skip "this Slurm has no $pmi"
job() { rm -f report.*; timeout -k 5 120 srun --mpi=$pmi -N 2 -n 4 "$@" >out 2>errors || { cat errors; return 1; }; }
ran_on_tree() {
    diff expected out
    tree_ran report.3 gatherv scatterv
}

job "$build/treev-run" TREEV_MODE=tree TREEV_REPORT=report.%r ./example
ran_on_tree

sed "s|PREFIX/lib/libtreev.so|$front|" "$source_dir/examples/task-prolog.sh" >prolog
TREEV_MODE=tree TREEV_REPORT=report.%r job ./example
ran_on_tree
TREEV_MODE=tree TREEV_REPORT=report.%r job "$build/treev-run" ./example
ran_on_tree

TREEV_MODE=off TREEV_REPORT=report.%r job ./example
diff expected out
[ ! -e report.3 ] || fail "treev was loaded although the user opted out"

# All ranks of an mpiexec get treev, or none does; with treev-run, all. Job scripts often give
# it arguments of their own for srun.
batch() {
    rm -f report.*
    TREEV_MODE=tree TREEV_REPORT=report.%r timeout -k 5 120 sbatch --wait -Q -N 2 -n 4 -o out -e errors \
        --wrap "OMPI_MCA_plm_slurm_args=--cpu-bind=none $MPIEXEC $*" || { cat errors && fail "mpiexec $* failed in a batch job"; }
}
batch ./example
diff expected out
if is_mpich; then ran_on_tree; else [ "$(echo report.*)" = 'report.*' ] || fail "some ranks had treev"; fi
batch "$build/treev-run" ./example
ran_on_tree

unset SLURM_EXPORT_ENV
# shellcheck disable=SC2016
TREEV_REPORT=1 job sh -c 'grep -c libtreev /proc/$$/maps'
expect out '^[1-9]' 4
expect errors . 0
timeout -k 5 120 sbatch --wait -Q -o batch.out --wrap 'printenv LD_PRELOAD; srun printenv LD_PRELOAD'
expect batch.out libtreev 1
