#!/usr/bin/env bash
# See mpi/gpu.c. Here a real MPI loads the mock driver and uses it. No real GPU is used.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/lib.sh"

library=$(ldd "$build/tests/mpi/gpu" | awk '$1 ~ /^libmpi\.so/ { print $3 }')
mapfile -t users < <(find "${library%/*}/openmpi" -name 'mca_accelerator_cuda.so' 2>/dev/null)
[ ${#users[@]} -gt 0 ] || skip "this is no Open MPI 5 with CUDA support; try scripts/test openmpi5"

# What the mock does not define only has to succeed.
cc -c -fPIC "$programs/mock_driver.c"
comm -23 <(nm -Duj "${users[@]}" | grep '^cu[A-Z]' | sort -u) <(nm -gj mock_driver.o | sort -u) |
    sed 's/.*/int &(void) { return 0; }/' >others.c
cc -shared -fPIC mock_driver.o others.c -Wl,-soname,libcuda.so.1 -o libcuda.so.1

LD_LIBRARY_PATH=$PWD OMPI_MCA_opal_cuda_support=1 OMPI_MCA_btl=self,sm TREEV_REPORT=report \
    launch 6 "$build/tests/mpi/gpu" "$PWD/libcuda.so.1" known >calls
expect report "^  calls with device buffers: $(cat calls)\$" 1
tree_ran report gatherv
expect report '^  scatter +tree +[1-9]' 1
expect report '^  scatter +native .*cannot be read straight' 1
