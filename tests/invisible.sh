#!/usr/bin/env bash
# A job's other tools do not notice treev.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/lib.sh"

"$MPICC" -g -pthread "$programs/awkward.c" -o awkward -lm
run=("$build/treev-run" TREEV_MODE=tree TREEV_REPORT=report TREEV_MAX_BYTES=1.1M)

cc -shared -fPIC -x c - -o earlier.so <<'END'
#include <unistd.h>
__attribute__((constructor)) static void begin(void) { write(1, "constructor\n", 12); }
END
for program in true './awkward tiny_stack'; do
    # shellcheck disable=SC2086
    launch 2 env LD_PRELOAD="$PWD/earlier.so:$front" TREEV_REPORT=report $program >out
    expect out constructor 2
done

launch 4 "${run[@]}" ./awkward float_flags
tree_ran report gatherv

need valgrind
launch 2 "${run[@]}" valgrind -q --log-file=valgrind.%p ./awkward unset_then_set
tree_ran report gatherv scatterv
expect report '^  allgather +tree +400 ' 1

# Prints the complaints that have treev or the test among their frames, unless they arise inside the MPI.
complaints_about_us() {
    sed 's/^==[0-9]*== *//' valgrind.* | awk -v RS= '/unset_then_set|libtreev|treev_/ && !/PMPI_/ || /at 0x[^\n]*treev_/'
}
complaints_about_us >complaints
expect complaints . 0

# That filter does let a real one through.
rm valgrind.*
launch 2 "${run[@]}" valgrind -q --log-file=valgrind.%p ./awkward unset_then_set and-read-it
complaints_about_us >complaints
expect complaints 'depends on uninitialised'
