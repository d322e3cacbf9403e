#!/usr/bin/env bash
# A rank is stopped among blocks that pass in fragments: the others say so, and go on when it does.
# Then it is killed: the job ends, and leaves no shared memory.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/lib.sh"

"$MPICC" "$programs/endless.c" -o endless
time_limit=100
launch 5 "$build/treev-run" TREEV_MODE=tree TREEV_WARN_SECONDS=1 ./endless 400000 >out 2>errors &
job=$!

# await_lines FILE PATTERN COUNT
await_lines() {
    while [ "$(grep -c "$2" "$1")" -lt "$3" ]; do
        kill -0 $job || { cat errors && fail "the job has ended"; }
        sleep 0.1
    done
}
touch out errors
await_lines out ^victim 1
victim=$(awk '/^victim/ { print $2; exit }' out)
awk '/\/SYSV.*deleted/ { print $5 }' "/proc/$victim/maps" >segments
expect segments .

for pause in 1 2 3 4 5; do
    kill -STOP "$victim"
    [ $pause -lt 5 ] || await_lines errors 'has waited .* ranks of its node' 1
    sleep 0.05
    kill -CONT "$victim"
    await_lines out ^victim $(($(grep -c ^victim out) + 1))
done
expect out wrong 0

kill -KILL "$victim"
status=0
wait $job || status=$?
[[ $status != 0 && $status != 124 ]] || fail "the job ended with status $status"
for _ in $(seq 50); do
    awk '{ print $2 }' /proc/sysvipc/shm | grep -Fxf segments >left || break
    sleep 0.2
done
expect left . 0
