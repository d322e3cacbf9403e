#!/usr/bin/env bash
# The libraries compile for arm64, and the tests that need no MPI pass there under qemu. Qemu keeps
# this processor's memory order, so a missing barrier would not show: lanes.sh looks for those.
# shellcheck source=tests/release/lib.sh
. "$(dirname "$0")/lib.sh"

need aarch64-linux-gnu-gcc qemu-aarch64
unset MAKEFLAGS
# There is no MPI to link, so this takes the headers of ours.
"$source_dir/configure" -q --host=aarch64-linux-gnu --enable-werror ac_cv_func_PMPI_Iallreduce=yes \
    MPI_CPPFLAGS="$(pkg-config --cflags-only-I mpich)" >configure.log 2>&1 || fail "$(cat configure.log)"
units=(tests/unit/{nodes,parcel,rule,settings,tree,clock})
make -s -j "$(nproc)" libtreev.la libtreev-mpichabi.la "${units[@]}" >make.log 2>&1 || fail "$(cat make.log)"
aarch64-linux-gnu-gcc -std=c11 -D_GNU_SOURCE -O2 -pthread "-I$source_dir"/{src,tests/unit/without_mpi} \
    "$source_dir"/{tests/unit/{lanes,without_mpi/below_node}.c,src/node/{transfer,gather,scatter,allgather}.c} \
    tests/libpure.a -o tests/unit/lanes
readelf -h .libs/libtreev.so .libs/libtreev-mpichabi.so >headers
expect headers 'Machine: +AArch64' 2
for unit in "${units[@]}" tests/unit/lanes; do
    timeout 600 qemu-aarch64 -L /usr/aarch64-linux-gnu "$unit"
done
