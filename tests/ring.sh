#!/usr/bin/env bash
# See unit/ring.c.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/lib.sh"

sources=(-std=c11 -D_GNU_SOURCE -O1 -g -pthread "-I$source_dir/src" "$source_dir/tests/unit/ring.c")
cc "${sources[@]}" "$source_dir"/src/tree/{ring,board}.c -o plain
timeout 200 ./plain
cc -fsanitize=thread "${sources[@]}" "$source_dir"/src/tree/{ring,board}.c -o checked 2>/dev/null ||
    skip "the compiler has no ThreadSanitizer"
# Older versions of it cannot cope with today's address randomisation.
export TSAN_OPTIONS=halt_on_error=1
setarch -R true 2>/dev/null && fixed=(setarch -R) || fixed=()
timeout 200 "${fixed[@]}" ./checked

# It does notice a missing barrier.
for pair in ring:board board:ring; do
    sed s/memory_order_release/memory_order_relaxed/ "$source_dir/src/tree/${pair%:*}.c" >weakened.c
    cc -fsanitize=thread "${sources[@]}" "-I$source_dir/src/tree" weakened.c "$source_dir/src/tree/${pair#*:}.c" -o weakened
    ! timeout 200 "${fixed[@]}" ./weakened 2>errors || fail "a weakened ${pair%:*} passed"
    expect errors 'data race'
done
