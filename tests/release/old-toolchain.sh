#!/usr/bin/env bash
# A toolchain as old as RHEL 8's builds a treev that exports the same names, and runs. These are
# conda-forge's oldest binutils, half a year younger than RHEL's 2.30, and the gcc that goes with them.
# shellcheck source=tests/release/lib.sh
. "$(dirname "$0")/lib.sh"

need micromamba
old=$(realpath -m "$build/../conda/old-toolchain")
[ -x "$old/bin/mpicc" ] || micromamba create -y -p "$old" --override-channels -c conda-forge \
    gcc_impl_linux-64=7.5 binutils_impl_linux-64=2.31 sysroot_linux-64=2.28 mpich=3 >install.log 2>&1 ||
    fail "$(cat install.log)"
compiler=$old/bin/x86_64-conda-linux-gnu-gcc
for tool in as ld; do
    "$("$compiler" -print-prog-name=$tool)" --version >version
    expect version '^GNU .* 2\.31' 1
done

unpack_tarball
export MPICH_CC=$compiler
install_from old CC="$compiler" MPICC="$old/bin/mpicc" --enable-werror
exported() { nm -D --defined-only -j "$1" | grep -vE '^(_|TREEV_RUN_TIME)' | sort; }
diff <(exported "$front") <(exported "$prefix/lib/libtreev.so")
exported "$prefix/lib/libtreev.so" >names
expect names '^mpi_gatherv_f08ts_@TREEV_RUN_TIME$' 1
MPICC=$old/bin/mpicc MPIEXEC=$old/bin/mpiexec
use_installed
