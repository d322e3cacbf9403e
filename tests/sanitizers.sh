#!/usr/bin/env bash
# The differential test under ASan and UBSan.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/lib.sh"

[ -x "$build/tests/mpi/sanitized" ] || skip "the compiler has no sanitizers"
# The MPI libraries leak; the test counts treev's own allocations itself.
export ASAN_OPTIONS=detect_leaks=0:verify_asan_link_order=0 UCX_MEM_EVENTS=no
launch 13 "$build/tests/mpi/sanitized" 10 40
launch 3 "$build/tests/mpi/sanitized" 3 60 edges

# treev-run can start a program that has the sanitizer.
if [ -x "$build/treev-run" ]; then
    build_example -fsanitize=address
    ASAN_OPTIONS=detect_leaks=0 launch 3 env -u LD_PRELOAD "$build/treev-run" TREEV_MODE=tree \
        TREEV_REPORT=report ./example
    tree_ran report gatherv scatterv
fi
