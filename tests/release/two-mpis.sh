#!/usr/bin/env bash
# With both builds under one prefix, one libtreev.so serves programs of either MPI.
# shellcheck source=tests/release/lib.sh
. "$(dirname "$0")/lib.sh"

need mpicc.mpich mpicc.openmpi
unpack_tarball

use() {
    MPI_NAME=$1 MPICC=mpicc.$1 MPIEXEC=mpiexec.$1
    build_example
}

install_from mpich MPICC=mpicc.mpich
use openmpi
launch 5 ./example >expected
launch 5 "$prefix/bin/treev-run" TREEV_MODE=tree ./example >out 2>errors
diff expected out
expect errors '^treev: no back end for .*libmpi\.so' 1

install_from openmpi MPICC=mpicc.openmpi
rm -rf source mpich openmpi
for mpi in mpich openmpi; do
    use $mpi
    # The loader's log shows that the other MPI is never loaded.
    runs_on_tree env LD_DEBUG=files LD_DEBUG_OUTPUT=$mpi.loaded "$prefix/bin/treev-run" ./example
    diff expected out
    grep -h 'generating link map' $mpi.loaded.* | grep -oE 'libtreev-[a-z]+|libmpi(ch)?\.so' | sort -u >loaded
    expect loaded "^libtreev-$mpi" 1
    expect loaded . 2
done
