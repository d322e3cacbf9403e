#!/usr/bin/env bash
# Another PMPI tool keeps working; by default it gets every call that it wraps.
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
expect out '^tool saw 1 init, 0 gather, 1 gatherv' 3
expect report '^  another PMPI tool had the calls to MPI_Gatherv$' 1
tree_ran report scatterv
run "$front:./profiler.so" env TREEV_OPS=all ./example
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
    run "$order" env TREEV_OPS=all ./example
    tree_ran report gatherv scatterv
done

# A tool that gives the program a smaller world, whether treev is preloaded or linked.
"$MPICC" -shared -fPIC "$programs/smaller_world.c" -o libsmaller.so
launch 2 ./example >expected
tool=(-L. -lsmaller "-Wl,-rpath,$PWD")
build_example "${tool[@]}"
mv example preloaded
build_example "$build/libtreev.a" "${tool[@]}"
for job in "$front ./preloaded" " ./example" "$front ./example"; do
    rm report
    run "${job% *}" "${job#* }"
    diff expected out
    expect report '^  another PMPI tool had the calls to MPI_(Gather|Scatter)v$' 2
done
