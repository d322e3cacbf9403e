#!/usr/bin/env bash
# See mpi/out_of_step.c. Each case runs on one node, on two, and without shared memory.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/lib.sh"

time_limit=60
export TREEV_REPORT=report TREEV_WARN_SECONDS=3

# job CASE [INTS]: returns its status. One that only waits is ended once it has said why.
job() {
    rm -f report
    : >out
    TMPDIR=$PWD launch 4 "$build/tests/mpi/out_of_step" "$1" "$nodes" "${2:-1}" >out 2>&1 &
    local job=$!
    while kill -0 $job 2>/dev/null && ! grep -q 'has waited' out; do sleep 0.1; done
    ! grep -q 'has waited' out || xargs kill <"/proc/$job/task/$job/children"
    wait $job
}

# works CASE ROW [INTS]: the report has that row.
works() {
    job "$1" "${3:-}" || { cat out && fail "$1 failed on $nodes nodes"; }
    expect out . 0
    expect report "^  $2"
}

# stops CASE PATTERN [INTS]
stops() {
    ! job "$1" "${3:-}" || fail "$1 went unnoticed on $nodes nodes"
    expect out WRONG 0
    expect out "^treev: stopping in MPI_[A-Za-z]+ on rank [0-3] of 4 .*($2).*TREEV_MODE=off"
}

# waits CASE
waits() {
    ! job "$1" || fail "$1 went unnoticed on $nodes nodes"
    expect out WRONG 0
    expect out '^treev: rank [0-3] has waited .*a rank that skips a call'
}

early_cases() {
    works gather-early 'gatherv +native .*skips or swaps'
    works regular-early 'gather +native .*skips or swaps'
    if [ "$TREEV_MODE" = auto ]; then
        waits regular-root-early
    else
        works regular-root-early 'gather +native .*skips or swaps'
    fi
    works swapped-early 'gatherv? +native .*skips or swaps'
    works then-allgathers "allgather +$1"
    works among-allgathers "allgather +$1"
}

late_cases() {
    stops gather-late 'rank 3 follows one that met a receive count of 0'
    stops gather-rotating 'another root|follows one'
    stops scatter-late 'rank 3 is empty'
    stops root-skips-gather 'is empty'
    stops root-skips-scatter 'follows one'
    stops regular-late 'is empty|follows one'
    works retried-gathers 'gatherv +tree +(294|300) '
    works retried-scatters 'scatterv +tree +(294|300) '
    stops swapped-late 'another operation'
    stops unwanted-once 'rank 2 follows one'
    stops nothing-sent 'rank 3 is empty'
    works unwanted 'scatterv +tree +2[45][0-9]{3} '
    works unwanted 'scatterv +tree +(294|300) ' "$1"
    works unstored 'gatherv +tree +(294|300) ' 3000
}

# The three layouts run side by side, since a job that stops mostly sleeps.
layout() (
    mkdir "$1" && cd "$1"
    nodes=$2
    export "${@:4}"
    case $1 in
    one)
        early_cases tree
        TREEV_MODE=tree early_cases tree
        ;;
    two) TREEV_MODE=auto early_cases tree && early_cases tree ;;
    none) early_cases native ;;
    esac
    late_cases "$3"
)
layout one 1 3000 TREEV_MODE=auto &
jobs=($!)
layout two 2 2000 TREEV_MODE=tree &
jobs+=($!)
layout none 1 3000 TREEV_MODE=tree TREEV_SHARED_BYTES=0 TREEV_DIRECT_BYTES=1000 &
status=0
for job in "${jobs[@]}" $!; do wait "$job" || status=1; done
exit $status
