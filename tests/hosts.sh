#!/usr/bin/env bash
# On several hosts that talk real TCP.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/lib.sh"

on_made_up_hosts 8
time_limit=120
run=$build/treev-run
export TREEV_MODE=tree

# Over TCP, MPICH sometimes hangs in MPI_Finalize, also without treev. So it gets no further.
if is_mpich; then
    "$MPICC" -shared -fPIC "$programs/no_finalize.c" -o no_finalize.so
    job() { LD_PRELOAD=$PWD/no_finalize.so launch_on "$@"; }
else
    job() { launch_on "$@"; }
fi

# The reference is the plain algorithm: that of Open MPI 6.0.0rc2's han differs from it.
for placement in host1:5,host2:1,host3:3 host1:3,host2:3,host3:3; do
    OMPI_MCA_coll=^han job $placement "$build/tests/mpi/differential" 9 12 real-nodes
    round_robin=1
done
round_robin=

# The README's recipes.
build_example
hosts=host1:2,host2:2,host3:2
job $hosts ./example >expected
recipe() {
    rm -f report.*
    job $hosts "$@" >out
    diff expected out
    tree_ran report.5 gatherv scatterv
    expect report.5 'shared memory on 1 communicator: used' 1
}
settings=(TREEV_MODE=tree TREEV_REPORT=report.%r)
recipe "$run" "${settings[@]}" ./example
if is_mpich; then
    recipe -genv LD_PRELOAD "$PWD/no_finalize.so:$build/tests/yield.so:$front" env "${settings[@]}" ./example
else
    recipe -x LD_PRELOAD="$front" env "${settings[@]}" ./example
fi

# With default settings the clock tries the tree: with shared memory, and with a rank on each host.
"$MPICC" "$source_dir/examples/batches.c" -o batches
tries_tree() {
    job "$1" ./batches 1500 | cut -d' ' -f2 >checksum
    job "$1" env -u TREEV_MODE "$run" TREEV_REPORT=report ./batches 1500 | cut -d' ' -f2 | diff checksum -
    expect checksum .
    expect report "^  ranks: 8, on $2 nodes" 1
    expect report '^  (gatherv|scatterv) +tree +[1-9]' 2
    expect report "^  shared memory on 1 communicator: $3" 1
}
tries_tree host1:3,host2:3,host3:2 3 used
tries_tree "$(seq -s, -f host%g:1 8)" 8 'not used: no two ranks'

# A rank is killed among its calls: the job ends, and leaves no process and no memory of treev's.
"$MPICC" "$programs/endless.c" -o endless
launch_on $hosts "$run" TREEV_MODE=tree ./endless 100 >out 2>&1 &
while ! grep -q ^victim out && kill -0 $!; do sleep 0.2; done
victim=$(awk '/^victim/ { print $2; exit }' out)
expect "/proc/$victim/maps" '/SYSV.*deleted'
kill -9 "$victim"
status=0
wait $! || status=$?
[[ $status != 0 && $status != 124 ]] || fail "the job ended with status $status"
for _ in $(seq 50); do pgrep -x -r R,S,D endless >left || break; sleep 0.2; done
expect left . 0
for host in host1 host2 host3; do on-host $host cat /proc/sysvipc/shm; done >segments
expect segments '^ *[0-9]' 0

# Each rank in an IPC namespace of its own, as in some containers.
job host1:3 unshare --ipc "$run" TREEV_MODE=auto TREEV_REPORT=report ./batches 100
expect report 'shared memory .*not used: .*separate IPC namespaces' 1
expect report '^  gatherv +native .*too few ranks for a tree, and no shared memory$' 1
expect report 'fewer ranks than TREEV_MIN_RANKS' 0

# Hosts that have one name but not one memory, no room in /dev/shm, and no shared memory left.
falls_back() {
    job $hosts "$run" "${settings[@]}" "${@:2}" ./example >out
    diff expected out
    tree_ran report.0 gatherv scatterv
    expect report.0 "shared memory .*not used: .*$1" 1
}
"$MPICC" -shared -fPIC "$programs/late_mishap.c" -o late_mishap.so
# shellcheck disable=SC2016
with_mishap=(sh -c 'LD_PRELOAD=$LD_PRELOAD:./late_mishap.so exec "$@"' sh)
falls_back 'host name but no memory' "${with_mishap[@]}" env MISHAP='hostname twin'
for host in host1 host2 host3; do on-host $host hostname $host; done
recipe "$run" "${settings[@]}" "${with_mishap[@]}" env MISHAP='mount -t tmpfs -o size=4k,ro tmpfs /dev/shm' ./example
for host in host1 host2 host3; do on-host $host 'umount /dev/shm && umount /dev/shm'; done
falls_back 'no System V' "${with_mishap[@]}" env MISHAP='echo 4096 >/proc/sys/kernel/shmmax'
