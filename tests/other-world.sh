#!/usr/bin/env bash
# See programs/other_world.c: that communicator stays native, and the job's own does not.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/lib.sh"

"$MPICC" "$programs/other_world.c" -o other_world
export OMPI_MCA_btl=^openib,ofi,uct,usnic OMPI_MCA_btl_tcp_if_include=lo
time_limit=40
for way in spawn connect; do
    launch 2 ./other_world $way >out 2>&1 || skip "this MPI cannot $way"
    for mode in auto tree; do
        launch 2 "$build/treev-run" TREEV_MODE=$mode TREEV_REPORT=report ./other_world $way
        expect report '^  gatherv +native .*spawned or connected' 1
    done
    expect report '^  gatherv +tree +300 ' 1
done
