#!/usr/bin/env bash
# The tarball, built in its own tree, installs everything and links in every way.
# shellcheck source=tests/release/lib.sh
. "$(dirname "$0")/lib.sh"

unpack_tarball
! (cd source && ./configure MPICC=no-such-mpicc) >out 2>&1 || fail "configure needs no MPI"
expect out "error: cannot run 'no-such-mpicc -show'"
install_from source MPICC=mpicc.mpich
(unset MAKEFLAGS && timeout 60 make -s -C source installcheck) >out
expect out '^treev is installed and works' 1

# A wrapper that leaves it to the user to make its library findable.
mkdir hidden bare
LC_ALL=C sed 's/libmpich\.so\.12/libmpicx.so.12/' "$(cc -print-file-name=libmpich.so.12)" >hidden/libmpicx.so.12
ln -s libmpicx.so.12 hidden/libmpicx.so
printf '#!/bin/sh\necho cc %s -L%s -lmpicx\n' "$(pkg-config --cflags mpich)" "$PWD/hidden" >hidden/mpicc
chmod +x hidden/mpicc
tar xf "$build/treev-$VERSION.tar.gz" -C bare --strip-components=1
(cd bare && unset MAKEFLAGS && ./configure -q MPICC="$scratch/hidden/mpicc" CFLAGS=-O0 && make -s -j "$(nproc)" treev-bench) >out 2>&1
bare/treev-bench --help >out
expect out '^Usage'

# The last words of configure, with each MPI first on the path.
mkdir bin
for mpi in mpich openmpi; do
    printf '#!/bin/sh\nexec mpicc.%s "$@"\n' $mpi >bin/mpicc && chmod +x bin/mpicc
    (cd source && PATH=$scratch/bin:$PATH ./configure -C) 2>&1 | tail -n 4 >$mpi.out
    expect $mpi.out 'will be built for MPICH [0-9.]+, through /.*/mpicc.mpich$' 1
done
expect mpich.out WARNING 0
expect openmpi.out "WARNING: the mpicc on your path, .* is another MPI's" 1
use_installed

for file in lib/libtreev.{a,so,so.0} lib/libtreev-mpich.so include/treev.h bin/treev-{run,bench} \
    share/doc/treev/{README.md,NEWS,docs/{settings.md,real.png}} share/man/man7/treev.7 share/man/man1/treev-{run,bench}.1; do
    [ -s "$prefix/$file" ] || fail "$file is not installed"
done
[ "$(pkg-config --modversion treev)" = "$VERSION" ] || fail "treev.pc has another version"
runs_on_tree "$prefix/bin/treev-bench" --sizes 1 --repetitions 1

build_example "$prefix/lib/libtreev.a"
runs_on_tree ./example

# The calls, and even main, sit in a shared library.
"$MPICC" -shared -fPIC "$source_dir/examples/word_count.c" -o libcalls.so
"$MPICC" -Wl,--as-needed -L. -lcalls -Wl,-rpath,"$PWD" "${flags[@]}" -o indirect
runs_on_tree ./indirect

need cmake
mkdir project
for libraries in 'MPI::MPI_C PkgConfig::TREEV' 'PkgConfig::TREEV MPI::MPI_C'; do
    cat >project/CMakeLists.txt <<END
cmake_minimum_required(VERSION 3.15)
project(app C)
find_package(MPI REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(TREEV REQUIRED IMPORTED_TARGET treev)
add_executable(app "$source_dir/examples/word_count.c")
target_link_libraries(app $libraries)
END
    LDFLAGS=-Wl,--as-needed cmake -S project -B made -DMPI_C_COMPILER="$MPICC" >/dev/null
    MAKEFLAGS='' cmake --build made >/dev/null
    runs_on_tree made/app
done

for binding in MPIF_H USE_MPI USE_F08; do
    "$MPIFC" -D$binding -w -fallow-argument-mismatch "$programs/bindings.F90" -Wl,--as-needed \
        "${flags[@]}" -o fortran
    runs_on_tree ./fortran
done
