#!/usr/bin/env bash
# A program with a static MPICH that links the shared treev runs natively.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/lib.sh"

archive=$(cc -print-file-name=libmpich.a)
[[ $MPI_NAME == mpich && -f $archive ]] || skip "there is no static MPICH"
mapfile -t needed < <(ldd "$(cc -print-file-name=libmpich.so)" | awk '$3 ~ /^\// { print $3 }')
link() { "$@" "$archive" "${needed[@]}" -Wl,-rpath,"$build/.libs" -o static; }

build_example
launch 4 ./example >expected
build_example -c
link cc example "$front"
for mode in off tree; do
    TREEV_MODE=$mode launch 4 ./static >out
    diff expected out
done

need "$MPIFC"
for binding in USE_MPI USE_F08; do
    "$MPIFC" -D$binding -w -fallow-argument-mismatch -c "$programs/bindings.F90"
    link gfortran bindings.o "$front" "$(cc -print-file-name=libmpichfort.a)"
    TREEV_MODE=tree launch 4 ./static
done
