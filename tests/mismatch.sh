#!/usr/bin/env bash
# Ranks that differ go native with a warning if they can, and otherwise say why they wait.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/lib.sh"

"$MPICC" "$programs/mishaps.c" -o mishaps
"$MPICC" -shared -fPIC -DPROFILER "$programs/tool.c" -o profiler.so
run=("$build/treev-run" TREEV_MODE=tree)
waits='^treev: rank [0-9] has waited .* in MPI_Gatherv .*LD_PRELOAD.*treev-run'

# differs WHAT COMMAND...: the command starts two of four ranks.
differs() {
    launch_mixed 2 "${run[@]}" TREEV_REPORT=report ./mishaps none : -n 2 "${@:2}" ./mishaps none 2>errors
    expect errors "^treev: $1 differs between ranks" 1
    expect errors . 1
    expect report '^  gatherv +native +1 .*differ' 1
}
differs TREEV_OPS "${run[@]}" TREEV_OPS=all
differs TREEV_MIN_RANKS "${run[@]}" TREEV_MIN_RANKS=3
differs TREEV_MODE "${run[@]}" TREEV_MODE=sizes TREEV_MIN_RANKS=2
mkdir later
for file in "$build"/.libs/libtreev*.so; do
    LC_ALL=C sed "s/\b${VERSION//./\\.}\b/9${VERSION#?}/g" "$file" >"later/${file##*/}"
done
differs 'the version of treev' env TREEV_MODE=tree LD_PRELOAD="$PWD/later/libtreev.so"

# These three wait at the same time. The first two never end by themselves.
time_limit=100 run+=(TREEV_WARN_SECONDS=2)
mkdir 1 2 3 # Open MPI's launchers race to make one folder
TMPDIR=$PWD/1 launch_mixed 1 "${run[@]}" ./mishaps none : -n 1 ./mishaps none 2>absent &
absent=$!
TMPDIR=$PWD/2 launch_mixed 1 env LD_PRELOAD=./profiler.so "${run[@]}" ./mishaps none : \
    -n 1 "${run[@]}" ./mishaps none 2>profiled &
profiled=$!
TMPDIR=$PWD/3 launch 3 "${run[@]}" TREEV_REPORT=report ./mishaps late 2>slow &
slow=$!
for log in absent profiled slow; do
    while ! grep -qs waited $log && kill -0 ${!log}; do sleep 0.5; done
done
sleep 1
for job in $absent $profiled; do
    xargs kill <"/proc/$job/task/$job/children"
done
touch go
wait $slow
wait
for log in absent profiled slow; do
    expect $log "$waits" 1
done
tree_ran report gatherv
