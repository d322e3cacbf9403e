#!/usr/bin/env bash
# A toolchain like RHEL 8's builds a treev that exports the same names, and runs. Its binutils is
# conda-forge's oldest, a few months younger than RHEL's 2.30.
# shellcheck source=tests/release/lib.sh
. "$(dirname "$0")/lib.sh"

need micromamba
old=$build/../conda/old-toolchain
[ -x "$old/bin/mpicc" ] || micromamba create -q -y -p "$old" --override-channels -c conda-forge \
    gcc_impl_linux-64=8.5 binutils_impl_linux-64=2.31 sysroot_linux-64=2.28 mpich=4 >install.log 2>&1 ||
    fail "$(cat install.log)"
old=$(realpath "$old")
compiler=$old/bin/x86_64-conda-linux-gnu-gcc
for tool in as ld; do
    "$("$compiler" -print-prog-name=$tool)" --version >version
    expect version '^GNU .* 2\.31' 1
done

unpack_tarball
install_from old CC="$compiler" --enable-werror MPI_CPPFLAGS="-isystem $old/include" \
    MPI_LIBS="-L$old/lib -Wl,-rpath,$old/lib -lmpi"
exported() { nm -D --defined-only -j "$1" | grep -vE '^(_|TREEV_RUN_TIME)' | sort; }
diff <(exported "$front") <(exported "$prefix/lib/libtreev.so")
exported "$prefix/lib/libtreev.so" >names
expect names '^mpi_gatherv_f08ts_@TREEV_RUN_TIME$' 1
use_installed
