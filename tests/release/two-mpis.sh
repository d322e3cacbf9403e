#!/usr/bin/env bash
# With several builds under one prefix, one libtreev.so serves programs of each MPI.
# shellcheck source=tests/release/lib.sh
. "$(dirname "$0")/lib.sh"

need mpicc.mpich mpicc.openmpi
unpack_tarball

use() {
    MPI_NAME=$1 MPICC=mpicc.$1 MPIEXEC=mpiexec.$1
    build_example
}

# Stands in for an older MPICH, without the _c calls, behind a wrapper like Cray's, without -show.
cat >cray-cc <<'END'
#!/bin/sh
case $1 in
-show) exit 1 ;;
--cray-print-opts=all) mpicc.mpich -show | cut -d ' ' -f 2- ;;
*) exec mpicc.mpich "$@" ;;
esac
END
chmod +x cray-cc
install_from older MPICC="$PWD/cray-cc" ac_cv_func_PMPI_Gatherv_c=no CFLAGS=-O0
use mpich
launch 5 "$prefix/bin/treev-run" TREEV_MODE=tree ./example >out 2>errors
expect errors '^treev: no back end for .*cannot serve MPI_Gatherv_c; using the native calls' 1

install_from mpich MPICC=mpicc.mpich CFLAGS=-O0
[ "$(find "$prefix/lib" -type f -name 'libtreev-mpich-*' | wc -l)" -eq 2 ] || fail "a back end was overwritten"
use openmpi
launch 5 ./example >expected
launch 5 "$prefix/bin/treev-run" TREEV_MODE=tree ./example >out 2>errors
diff expected out
expect errors '^treev: no back end for .*libmpi\.so' 1

# As centres build, and this front is the one that stays.
install_from openmpi CC=mpicc.openmpi LDFLAGS=-Wl,--no-as-needed CFLAGS=-O0
ldd "$prefix/lib/libtreev.so" >needed
expect needed libmpi 0
mkdir away && mv source older mpich openmpi away
for mpi in mpich openmpi; do
    use $mpi
    # The loader's log shows that the other MPI is never loaded.
    runs_on_tree env LD_DEBUG=files LD_DEBUG_OUTPUT=$mpi.loaded "$prefix/bin/treev-run" ./example
    diff expected out
    grep -h 'generating link map' $mpi.loaded.* | grep -oE 'libtreev-[a-z]+|libmpi(ch)?\.so' | sort -u >loaded
    expect loaded "^libtreev-$mpi" 1
    expect loaded . 2
done

# Each build takes away its own back ends, and the last one all that they share.
mv away/* .
uninstall() {
    (unset MAKEFLAGS && make -s -C "$1" uninstall) >uninstall.log 2>&1 || { cat uninstall.log && fail "cannot uninstall $1"; }
    find "$prefix" ! -type d >files
    find "$prefix" -xtype l >dangling
    expect dangling . 0
}
uninstall older
expect files 'libtreev-mpich-.*\.so\.0$' 1
use mpich
runs_on_tree "$prefix/bin/treev-run" ./example
uninstall mpich
expect files libtreev-mpich 0
use openmpi
runs_on_tree "$prefix/bin/treev-run" ./example
uninstall openmpi
expect files . 0
