#!/usr/bin/env bash
# The libraries export their interface and nothing else, and call MPI only by PMPI_ names.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/lib.sh"

backend=$build/.libs/libtreev-$MPI_NAME.so
calls='MPI_(Gather|Scatter|Allgather)v?(_c)?|mpi_(gather|scatter|allgather)v?_((c_)?f08(ts)?_)?'
calls+='|MPI_Comm_idup(_with_info)?|mpi_comm_idup_(with_info_)?(f08_)?'
api='treev_(gatherv|scatterv|collect|version)'

nm -D --defined-only -j "$front" | sed '/^TREEV_RUN_TIME/d; s/@.*//' >exported
expect exported "^($calls|$api)\$" "$(wc -l <exported)"
expect exported "^$api\$" 4
nm -D --defined-only -j "$backend" >exported
expect exported "^($calls|$api|treev_backend_.*)\$" "$(wc -l <exported)"

nm -D --undefined-only -j "$backend" >imported
expect imported '^PMPI_Send$'
expect imported '^MPI' 0
expect imported '^ompi_mpi_op_(max|min|sum)$' 0 # its AVX-512 reductions slow the whole program
LD_BIND_NOW=1 LD_PRELOAD=$front env true 2>errors
expect errors . 0
readelf -d "$front" | grep NEEDED >needed
expect needed 'lib(c|dl|pthread)\.so' "$(wc -l <needed)"
