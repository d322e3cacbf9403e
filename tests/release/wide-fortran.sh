#!/usr/bin/env bash
# An Open MPI whose Fortran integers have 8 bytes. Debian has none, so this changes the header: treev
# then has to leave the conversion to the MPI's own bindings, which is right for any width.
# shellcheck source=tests/release/lib.sh
. "$(dirname "$0")/lib.sh"

need mpicc.openmpi mpif90.openmpi
MPI_NAME=openmpi MPIEXEC=mpiexec.openmpi
mkdir include
sed 's/^#define ompi_fortran_integer_t int$/#define ompi_fortran_integer_t long/' \
    "$(pkg-config --variable=includedir ompi-c)/mpi.h" >include/mpi.h
expect include/mpi.h 'ompi_fortran_integer_t long' 1
unpack_tarball
install_from wide MPICC=mpicc.openmpi CPPFLAGS="-I$PWD/include" CFLAGS=-O0 --enable-werror
expect wide/Makefile '^DEFS.*WIDE_FORTRAN_INTEGERS' 1
for binding in MPIF_H USE_MPI USE_F08; do
    mpif90.openmpi -D$binding -w -fallow-argument-mismatch "$programs/bindings.F90" -o fortran
    runs_on_tree "$prefix/bin/treev-run" ./fortran
done
