#!/usr/bin/env bash
# See unit/lanes.c.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/lib.sh"

unit=$source_dir/tests/unit

# compile FLAG...: with the copy of the node's stage in ./node and ./shm.
compile() {
    cc -std=c11 -D_GNU_SOURCE -O1 -pthread -I. "-I$source_dir/src" "-I$unit/without_mpi" "$unit/lanes.c" \
        "$unit/without_mpi/below_node.c" shm/*.c node/{transfer,gather,scatter,allgather}.c \
        "$source_dir"/src/{base/nanoseconds,process/{address_space,loaded}}.c "$@" -ldl -o lanes
}
fresh_copy() {
    for folder in node shm; do
        install -D -m 644 -t $folder "$source_dir/src/$folder"/*
    done
}

fresh_copy
compile
timeout 200 ./lanes
compile -fsanitize=thread 2>/dev/null || skip "the compiler has no ThreadSanitizer"
export TSAN_OPTIONS=halt_on_error=1
# Older versions of it cannot cope with today's address randomisation.
setarch -R true 2>/dev/null && fixed=(setarch -R) || fixed=()
timeout 200 "${fixed[@]}" ./lanes

# It does notice each missing barrier, on either side.
grep -nE 'memory_order_(release|acquire)' node/* shm/* | cut -d: -f1,2 >barriers
expect barriers . 13
while IFS=: read -r file line; do
    fresh_copy
    sed -i -E "${line}s/memory_order_(release|acquire)/memory_order_relaxed/" "$file"
    compile -fsanitize=thread
    ! timeout 200 "${fixed[@]}" ./lanes 2>errors || fail "a weakened $file:$line passed"
    expect errors 'data race'
done <barriers
