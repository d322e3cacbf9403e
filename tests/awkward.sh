#!/usr/bin/env bash
# See programs/awkward.c: each works, or says why it waits.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/lib.sh"

"$MPICC" -pthread "$programs/awkward.c" -o awkward -lm
run=("$build/treev-run" TREEV_MODE=tree TREEV_REPORT=report TREEV_WARN_SECONDS=1)
time_limit=100

launch 4 "${run[@]}" ./awkward tiny_stack
tree_ran report gatherv
launch 4 "${run[@]}" ./awkward crowded
expect report '^  gatherv +tree +40 ' 1
launch 4 "${run[@]}" ./awkward copying
expect report "^  gatherv +$(is_mpich && echo 'tree +2' || echo 'native +2') " 1
launch 4 "${run[@]}" ./awkward absent
tree_ran report gatherv

for mode in auto tree; do
    launch 4 "${run[@]}" TREEV_MODE=$mode ./awkward late_dummy_element
done
expect report '^  allgatherv +tree +3000 ' 1
expect report '^  allgatherv +native +300 .*irregular' 1
tree_ran report gatherv

# says CASE PATTERN: the job is ended once it has said that.
says() {
    launch 4 "${run[@]}" ./awkward "$1" 2>errors &
    local job=$!
    while ! grep -qsE "$2" errors && kill -0 $job; do sleep 0.2; done
    xargs kill <"/proc/$job/task/$job/children" || true
    wait $job || true
    expect errors "$2"
    rm errors
}
says too_eager '^treev: rank . has waited 1 s in MPI_Gatherv .*not synchronising'
says stop_signal '^treev: .*nonblocking collective'

status=0
launch 4 "${run[@]}" ./awkward out_of_files 2>errors || status=$?
[[ $status != 0 && $status != 124 ]] || fail "without a file descriptor, the job ended with status $status"
expect errors '^treev: stopping: rank 3 cannot load its back end.*Too many open files.*TREEV_MODE=off' 1
launch 4 "${run[@]}" TREEV_MODE=off ./awkward out_of_files

launch 4 "${run[@]}" ./awkward copying_thread
if is_mpich; then
    tree_ran report gatherv
else
    expect report '^  gatherv +native .*MPI_THREAD_MULTIPLE' 1
fi
