#!/usr/bin/env bash
# See unit/drivers.c.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/lib.sh"

cc -std=c11 -D_GNU_SOURCE -O1 -pthread "-I$source_dir/src" "$source_dir"/{tests/unit/drivers,src/process/loaded}.c \
    "$source_dir"/src/gpu/*.c -ldl -o drivers
for driver in libcuda.so.1 libhsa-runtime64.so.1 libamdhip64.so.5; do
    cc -shared -fPIC "$programs/kinds_driver.c" -o $driver
done
not_initialised=3 stub_library=34 hsa_not_initialised=0x100b
timeout 20 ./drivers $not_initialised ./libcuda.so.1
timeout 20 ./drivers $stub_library ./libcuda.so.1
timeout 20 ./drivers $hsa_not_initialised ./libhsa-runtime64.so.1 ./libamdhip64.so.5
