#!/usr/bin/env bash
# See programs/by_ctypes.py. No library names these calls, so only the back end seems to.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/lib.sh"

need /usr/bin/python3
[ "$MPI_NAME" != abi ] || skip "the script does not know the standard ABI's handles"
library=$(ldd "$build/.libs/libtreev-$MPI_NAME.so" | awk '$1 ~ /^libmpi(ch)?\.so/ { print $3 }')
launch 3 "$build/treev-run" TREEV_MODE=tree TREEV_REPORT=report /usr/bin/python3 "$programs/by_ctypes.py" "$library"
tree_ran report allgather gather
expect report 'another PMPI tool' 0
