# shellcheck shell=bash
# Sourced by every test script, with `build` set. Leaves the test in an empty folder of its own.
set -euo pipefail
unset "${!TREEV_@}"

# shellcheck source=scripts/local-mpi.sh
. "$(dirname "${BASH_SOURCE[0]}")/../scripts/local-mpi.sh"

# shellcheck disable=SC2034
front=$build/.libs/libtreev.so programs=${source_dir:?}/tests/programs
this_test=$(realpath "$0")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

fail() {
    echo "FAILED: $*" >&2
    exit 1
}

skip() {
    echo "skipped: $*"
    exit 77
}

need() {
    for program in "$@"; do
        command -v "$program" >/dev/null || skip "${program:-an MPI program} is not installed"
    done
}

# on_made_up_hosts COUNT: starts the test again on the first of that many hosts.
on_made_up_hosts() {
    [ -z "${MADE_UP_HOSTS:-}" ] || return 0
    need ip unshare nsenter
    [ -x "$build/treev-run" ] || skip "there is no shared library"
    "$source_dir/scripts/hosts" 2 true 2>errors || skip "cannot make network namespaces: $(head -n 1 errors)"
    build=$build timeout -k 5 600 "$source_dir/scripts/hosts" "$1" bash "$this_test"
    exit
}

# expect FILE PATTERN [COUNT]: the pattern is on that many lines, or on any.
expect() {
    local found
    [ -f "$1" ] || fail "$1 was not written"
    found=$(grep -cE -- "$2" "$1" || true)
    if [ "$found" -ne "${3:-$found}" ] || { [ $# -eq 2 ] && [ "$found" -eq 0 ]; }; then
        cat "$1" >&2
        fail "'$2' is on $found lines of $1, not on ${3:-any}"
    fi
}

# launch_mixed RANKS COMMAND... : -n RANKS COMMAND...
launch_mixed() {
    local words=("$@") ranks=$1
    for i in "${!words[@]}"; do
        [ "${words[i]}" != : ] || ranks=$((ranks + words[i + 2]))
    done
    launch "$ranks" "$programs/by-rank" "${@/#:/then}"
}

# tree_ran REPORT OPERATION...: each operation ran on the tree, and never natively.
tree_ran() {
    local report=$1
    shift
    for operation in "$@"; do
        expect "$report" "^  $operation +tree +[1-9]" 1
        expect "$report" "^  $operation +native" 0
    done
}

# same_on_tree RANKS COMMAND...: the output is the same with the tree forced on. Leaves ./report.
same_on_tree() {
    local ranks=$1
    shift
    rm -f report
    launch "$ranks" "$@" >native.out
    launch "$ranks" "$build/treev-run" TREEV_MODE=tree TREEV_REPORT=report "$@" >tree.out
    [ -s native.out ] || fail "$1 printed nothing"
    diff native.out tree.out
}

# uses_this_mpi FILE: skips the test if the program or library was built for another MPI.
uses_this_mpi() {
    local mpi
    mpi=$(ldd "$build/.libs/libtreev-$MPI_NAME.so" | grep -oE 'libmpi(ch)?\.so\.[0-9]+' | sort -u)
    ldd "$1" >needed
    grep -qF "$mpi" needed || skip "$1 is built for another MPI"
}

# Builds ./example from a source that knows nothing of treev.
# shellcheck disable=SC2120
build_example() {
    "$MPICC" "$source_dir/examples/word_count.c" "$@" -o example
}

[ "$MPI_NAME" = smpi ] || need "$MPIEXEC"
