#!/usr/bin/env bash
# For `make installcheck`: a few small jobs with the installed treev. The arguments are the folder of
# its programs, a compiler with MPI's flags, and MPI's libraries.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/lib.sh"

bin=$1 time_limit=15
[ -x "$build/treev-run" ] || skip "there is no shared library to check"
[ -x "$bin/treev-run" ] || fail "$bin/treev-run is missing: run make install first"

for program in batches tracers; do
    # shellcheck disable=SC2086 # these are lists of flags
    $2 "$source_dir/examples/$program.c" -o $program $3
done

# check OPERATION COMMAND...: with default settings it takes treev's route, and has the native result.
check() {
    launch 2 "${@:2}" | cut -d' ' -f2 >native
    launch 2 "$bin/treev-run" TREEV_REPORT=report "${@:2}" | cut -d' ' -f2 >treev
    expect native .
    cmp -s native treev || fail "${*:2} has another result with treev"
    ! grep -q 'has one rank' report || fail "$MPIEXEC is another MPI's launcher: configure with MPIEXEC=..."
    expect report "^  $1 +tree " 1
}
check scatterv ./batches 100
check allgatherv ./tracers all
launch 2 "$bin/treev-bench" --sizes 1 --problems same --repetitions 3 >table 2>errors
echo "treev is installed and works with $(sed -n '1s/.* on //p' table)."
