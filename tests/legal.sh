#!/usr/bin/env bash
# See programs/legal.c: with default settings each works, in silence.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/lib.sh"

"$MPICC" -pthread "$programs/legal.c" -o legal
time_limit=100

# works RANKS ROW CASE [multiple]: the report has that row.
works() {
    launch "$1" "$build/treev-run" TREEV_REPORT=report ./legal "${@:3}" >out 2>&1 || { cat out && fail "$3 failed"; }
    expect out . 0
    expect report "^  $2"
}

for layout in '' 'TREEV_MODE=tree TREEV_SHARED_BYTES=0'; do
    # shellcheck disable=SC2086,SC2163
    [ -z "$layout" ] || export $layout
    works 3 'gatherv +tree' world multiple
    works 3 'gather +tree +2 ' small_stack
    works 3 'gatherv +tree +(594|600) ' empty_type
    works 8 'gatherv +tree' shuffled
    expect report 'spawned|in no order' 0
    works 3 'gatherv +tree' starved
    for level in '' multiple; do
        works 2 "gatherv +$(is_mpich && ! is_intel && echo 'native .*no memory or private' || echo tree)" no_context $level
    done
done
