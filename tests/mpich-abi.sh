#!/usr/bin/env bash
# One MPICH build serves a library with MPICH's ABI under another soname, and only such a one.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/lib.sh"

[ "$MPI_NAME" = mpich ] || skip "this is no MPICH build"
build_example
launch 4 ./example >expected
real=$(ldd example | awk '$1 == "libmpich.so.12" { print $3 }')
[ -n "$real" ] || skip "this MPICH has another soname"
read -ra includes < <("$MPICC" -show | grep -oE -- '-I[^ ]+' | xargs)
export TREEV_MODE=tree TREEV_REPORT=report

# vendor NAME [SED_COMMAND]: builds ./example against a copy of MPICH with a name of the same length.
vendor() {
    LC_ALL=C sed "s/libmpich\.so\.12/$1/g; ${2:-}" "$real" >"$1"
    link=("${includes[@]}" "./$1" "-Wl,-rpath,$PWD")
    cc "$source_dir/examples/word_count.c" "${link[@]}" -o example
    rm -f report
}

runs_on_tree() {
    rm -f report
    launch 4 env LD_DEBUG=files LD_DEBUG_OUTPUT=loaded "$build/treev-run" "$@" >out
    tree_ran report gatherv
    cat loaded.* >all-loaded
    expect all-loaded 'file=libmpich\.so.*generating link map' 0
}

vendor libmpi_a.so.12
runs_on_tree ./example
diff expected out

cc -shared -fPIC "$source_dir/examples/word_count.c" "${link[@]}" -o plugin.so
cc "$programs/plugin_host.c" -o host -ldl
runs_on_tree ./host ./plugin.so
diff expected out

cc -shared -fPIC -DBINDING "$programs/direct_binding.c" "${link[@]}" -Wl,-z,now -o binding.so
cc "$programs/direct_binding.c" ./binding.so "${link[@]}" -o mixed
runs_on_tree ./mixed

# One from before MPI 4, without the large-count calls.
vendor libmpi_b.so.12 's/MPI_Gatherv_c\x00/MPI_Gatherv_x\x00/; s/MPI_Type_get_envelope_c\x00/MPI_Type_get_envelope_x\x00/'
if launch 4 ./example >out 2>&1; then # later versions need those names themselves
    runs_on_tree ./example
    diff expected out
fi

# Version 0 promises nothing, so the library is asked.
vendor libmpi_ee.so.0
runs_on_tree ./example

for impostor in 'libmpi_c.so.13' 'libmpi_ff.so.0 s/MPIR_Dup_fn/MPIR_Dup_fx/g' 'libmpi_d.so.12 s/MPIR_Dup_fn/MPIR_Dup_fx/g'; do
    # shellcheck disable=SC2086
    vendor $impostor
    launch 4 "$build/treev-run" ./example >out 2>errors
    diff expected out
    expect errors '^treev: no back end for .*libmpi_' 1
done
