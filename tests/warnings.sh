#!/usr/bin/env bash
# A job gets one warning for each bad or unknown setting, and runs on the defaults.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/lib.sh"

build_example
launch 4 ./example >expected
launch 4 "$build/treev-run" TREEV_MODE=' Tree ' TREEV_RADIX=one TREEV_RADIUS=2 \
    TREEV_INLINE_BYTES='4 KiB' TREEV_DIRECT_BYTES= TREEV_REPORT=report ./example >out 2>errors
diff expected out
expect errors '^treev: .*TREEV_RADIX=one.*accepts a number from 2, or auto' 1
expect errors '^treev: .*unknown variable TREEV_RADIUS.*TREEV_RADIX' 1
expect errors . 2
expect report '^  TREEV_(RADIX=auto|INLINE_BYTES=4096|DIRECT_BYTES=32768)$' 3
tree_ran report gatherv scatterv

# Ranks that disagree all take rank 0's values.
export TREEV_MODE=tree TREEV_REPORT=report.%r
launch_mixed 1 "$build/treev-run" TREEV_RADIX=2 TREEV_DIRECT_BYTES=20 ./example \
    : -n 3 "$build/treev-run" TREEV_RADIX=3 TREEV_INLINE_BYTES=0 ./example >out
diff expected out
expect report.3 '^  TREEV_(RADIX=2|INLINE_BYTES=8000|DIRECT_BYTES=20)$' 3
tree_ran report.3 gatherv scatterv

# A fatal error is explained, and one that is handled is not.
"$MPICC" "$programs/mishaps.c" -o mishaps
launch 4 "$build/treev-run" ./mishaps handled 2>errors
expect errors . 0
tree_ran report.1 gatherv
! launch 4 sh -c 'exec "$@" 2>>fatal' - "$build/treev-run" ./mishaps fatal >out 2>&1 ||
    fail "the error was not fatal"
expect fatal '^treev: MPI_Gatherv failed on rank 1 .* rank 3 has 12 bytes, 8 more than' 1
