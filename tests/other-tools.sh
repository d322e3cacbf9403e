#!/usr/bin/env bash
# Another PMPI tool keeps working; of two that wrap one call, the first loaded gets it.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/lib.sh"

build_example
"$MPICC" "$programs/regular_only.c" -o regular
"$MPICC" -shared -fPIC "$programs/tool.c" -o tool.so
"$MPICC" -shared -fPIC -DPROFILER "$programs/tool.c" -o profiler.so

run() {
    launch 3 env TREEV_MODE=tree TREEV_REPORT=report LD_PRELOAD="$1" "${@:2}" >out
}

for order in "$front:./tool.so" "./tool.so:$front"; do
    run "$order" ./example
    expect out '^tool saw 1 init' 3
    tree_ran report gatherv scatterv
    run "$order" ./regular gather
    expect out '^tool saw 1 init, 1 gather, 0 gatherv, 1 allgather' 3
done

# A profiler loses MPI_Gather only if TREEV_OPS names it.
run "$front:./tool.so" env TREEV_OPS=gather ./regular gather
expect out '^tool saw 1 init, 0 gather' 3
tree_ran report gather

run "$front:./profiler.so" ./example
expect out '^tool saw 1 init, 0 gather, 0 gatherv' 3
tree_ran report gatherv scatterv
run "./profiler.so:$front" ./example
expect out '^tool saw 1 init, 0 gather, 1 gatherv' 3
expect report '^  gatherv' 0
tree_ran report scatterv

"$MPICC" "$programs/regular_only.c" "$programs/tool.c" "$build/libtreev.a" -Wl,-u,MPI_Gatherv -o linked
run '' ./linked gather
expect out '^tool saw 1 init, 1 gather, 0 gatherv, 1 allgather' 3

# What treev does not take over reaches the profiler, also while there is a report to write.
for setting in TREEV_MODE=off TREEV_OPS=scatterv; do
    run "$front:./profiler.so" env $setting ./example
    expect out '^tool saw 1 init, 0 gather, 1 gatherv' 3
done

"$MPICC" -shared -fPIC -D_GNU_SOURCE "$programs/chained_tool.c" -o chained.so
for order in "$front:./chained.so" "./chained.so:$front"; do
    run "$order" ./example
    tree_ran report gatherv scatterv
done
