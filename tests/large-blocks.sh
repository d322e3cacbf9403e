#!/usr/bin/env bash
# Single copies under a preloaded treev with default settings, and a kernel that really refuses them.
# See programs/large_blocks.c.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/lib.sh"

"$MPICC" -g "$programs/large_blocks.c" -o large_blocks
cc -D_GNU_SOURCE -shared -fPIC "$programs/more_cores.c" -o more_cores.so -ldl
mkdir lib && cp "$build"/.libs/libtreev*.so lib
chmod -R a+rwX .
# The MPIs are to do without the system calls themselves.
export UCX_TLS=self,sysv OMPI_MCA_btl_vader_single_copy_mechanism=none OMPI_MCA_smsc=^cma MPIR_CVAR_CH4_CMA_ENABLE=0
time_limit=100
# shellcheck disable=SC2016
with_treev=(sh -c 'LD_PRELOAD=$LD_PRELOAD:$0 TREEV_REPORT=report exec "$@"' "$PWD/more_cores.so:$PWD/lib/libtreev.so")

# says VERDICT: the first three steps are native, before the set-up.
says() {
    expect report "^  single copies on 1 communicator: $1" 1
    expect report '^  gather +tree +17 ' 1
}
copies_all_blocks() {
    says allowed
    expect report '^  scatter +tree +17 ' 1
    expect report '^  blocks that took a single copy: 102$' 1
}

launch 4 "${with_treev[@]}" ./large_blocks nothing
! grep -q 'the kernel forbids' report || skip "this kernel forbids single copies"
copies_all_blocks

launch 4 "${with_treev[@]}" ./large_blocks seccomp
says 'refused later in the run: Function not implemented'
expect report '^  scatter +native +9 .*cannot be read straight' 1

# A rank that is killed while others copy ends the job, and no byte is wrong before that.
launch 4 "${with_treev[@]}" ./large_blocks endless >out 2>&1 &
while ! grep -qs ^victim out && kill -0 $!; do sleep 0.1; done
kill -KILL "$(awk '/^victim/ { print $2 }' out)"
status=0
wait $! || status=$?
[[ $status != 0 && $status != 124 ]] || fail "the job ended with status $status"
expect out wrong 0

need valgrind
launch 3 "${with_treev[@]}" valgrind -q --log-file=valgrind.%p ./large_blocks nothing
says 'not used: a rank runs under valgrind'
cat valgrind.* >complaints
expect complaints 'at 0x.*take_step' 0

need setpriv unshare
{ [ "$(id -u)" -eq 0 ] && unshare --pid --fork true; } || skip "the rest needs root, and PID namespaces"
# Every rank is process 1, so a copy by that number would go to its own memory. Open MPI names its own
# shared memory by process ids too.
if is_mpich; then
    launch 4 unshare --pid --fork "${with_treev[@]}" ./large_blocks nothing
    says 'refused at the set-up: the ranks are in separate PID namespaces'
fi

cp "$build/tests/yield.so" .
printf '#!/bin/sh\nLD_PRELOAD=%s HOME=%s exec setpriv --reuid=65534 --regid=65534 --clear-groups %s "$@"\n' \
    "$PWD/yield.so" "$PWD" "$MPIEXEC" >"as-user-${MPIEXEC##*/}"
chmod a+rx as-user-*
MPIEXEC=$PWD/as-user-${MPIEXEC##*/}
rm report
launch 4 "${with_treev[@]}" ./large_blocks nothing
! grep -q 'the kernel forbids' report || skip "this kernel forbids single copies to other users than root"
copies_all_blocks
launch 4 "${with_treev[@]}" ./large_blocks undumpable
says 'refused later in the run: Operation not permitted'
