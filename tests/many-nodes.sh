#!/usr/bin/env bash
# See unit/many_nodes.c.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/lib.sh"

sanitizers=()
[ ! -x "$build/tests/mpi/sanitized" ] || sanitizers=('-fsanitize=address,undefined' -fno-sanitize-recover=all)
cd "$source_dir"
cc -std=c11 -D_GNU_SOURCE -O1 -g "${sanitizers[@]}" -Isrc -Itests/unit/without_mpi \
    tests/unit/{many_nodes,without_mpi/below_node}.c src/node/allgather.c src/shm/board.c src/tree/*.c \
    src/topology/nodes.c -o "$scratch/many_nodes"
timeout 200 "$scratch/many_nodes"
