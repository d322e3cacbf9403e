#!/usr/bin/env bash
# The tarball, built in its own tree, installs everything and links in every way.
# shellcheck source=tests/release/lib.sh
. "$(dirname "$0")/lib.sh"

unpack_tarball
! (cd source && ./configure MPICC=no-such-mpicc) >out 2>&1 || fail "configure needs no MPI"
expect out "error: cannot run 'no-such-mpicc -show'"
install_from source
use_installed

for file in lib/libtreev.{a,so,so.0} lib/libtreev-mpich.so include/treev.h bin/treev-{run,bench} \
    share/man/man7/treev.7 share/man/man1/treev-{run,bench}.1; do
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

for binding in MPIF_H USE_MPI USE_F08; do
    "$MPIFC" -D$binding -w -fallow-argument-mismatch "$programs/bindings.F90" -Wl,--as-needed \
        "${flags[@]}" -o fortran
    runs_on_tree ./fortran
done
