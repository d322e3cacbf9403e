#!/usr/bin/env bash
# The build for Debian's MPICH, next to this one, serves this MPI by its ABI.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/lib.sh"

run=("$build/../mpich/treev-run" TREEV_REPORT=report)
build_example
launch 4 ./example >expected
launch 4 env LD_DEBUG=files LD_DEBUG_OUTPUT=loaded "${run[@]}" TREEV_MODE=tree ./example >out
diff expected out
tree_ran report gatherv scatterv
cat loaded.* >all-loaded
expect all-loaded 'libtreev-mpichabi.*generating link map' 4
expect all-loaded 'file=libmpich\.so.*generating link map' 0

# Intel MPI runs out of a pool if each of these makes a blocking reduction.
"$MPICC" -pthread "$programs/awkward.c" -o awkward -lm
launch 4 "${run[@]}" TREEV_MODE=tree ./awkward many_gathering
expect report '^  gatherv +tree +40 ' 1

# Built with flags and no wrapper, treev-bench is linked with the MPI of those flags.
home=$build/../conda/${build##*/}
mkdir by-flags && cd by-flags
"$source_dir/configure" -q CFLAGS=-O0 --disable-shared MPI_CPPFLAGS="$(pkg-config --cflags-only-I mpich)" \
    MPI_LIBS="-L$home/lib -Wl,-rpath,$home/lib -lmpi" >log 2>&1 || fail "$(cat log)"
MAKEFLAGS='' make -s -j "$(nproc)" treev-bench
ldd treev-bench >needed
expect needed "libmpi.* => .*/conda/${build##*/}/" 1
expect needed libmpich 0

benchmark=$home/bin/IMB-MPI1
if [ -x "$benchmark" ]; then
    launch 4 "${run[@]}" TREEV_MODE=tree "$benchmark" -npmin 4 -msglog 0:12 -iter 20 \
        Gatherv Scatterv Gather Scatter Allgatherv Allgather >out
    expect out 'All processes entering MPI_Finalize'
    tree_ran report gatherv scatterv gather scatter allgatherv allgather
fi
