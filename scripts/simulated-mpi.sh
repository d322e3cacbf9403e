# shellcheck shell=bash
# Runs MPI jobs on a simulated cluster like the paper's: 16 ranks a node on QDR InfiniBand.

# simulate RANKS PROGRAM [ARGUMENT...]. With ROUND_ROBIN=1 the ranks are dealt out like cards.
simulate() (
    ranks=$1 program=$(realpath "$2")
    per_node=16 nodes=$(((ranks + per_node - 1) / per_node))
    overhead=1e-6 # seconds to send a message, and again to receive it
    eager_bytes=16384
    folder=$(mktemp -d)
    trap 'rm -rf "$folder"' EXIT

    awk -v p="$ranks" -v k=$per_node -v n="$nodes" -v dealt="${ROUND_ROBIN:-0}" \
        'BEGIN { for (r = 0; r < p; r++) print "node" (dealt ? r % n : int(r / k)) }' >"$folder/hosts"
    # A message between nodes crosses two links.
    cat >"$folder/cluster.xml" <<XML
<?xml version="1.0"?>
<!DOCTYPE platform SYSTEM "https://simgrid.org/simgrid.dtd">
<platform version="4.1">
  <cluster id="qdr" prefix="node" suffix="" radical="0-$((nodes - 1))" core="$per_node" speed="1Gf"
           sharing_policy="SPLITDUPLEX" bw="3GBps" lat="0.5us" loopback_bw="6GBps" loopback_lat="0.2us"/>
</platform>
XML
    network=(network/model:CM02 network/TCP-gamma:0 network/crosstraffic:0 surf/precision:1e-9)
    costs=(smpi/{os,ois,or}:0:"$overhead":0 smpi/{async-small,send-is-detached}-thresh:"$eager_bytes"
        smpi/simulate-computation:no smpi/wtime:0)
    collectives=(smpi/{gather,scatter}:ompi_binomial smpi/allreduce:rdb smpi/allgather:bruck
        smpi/bcast:binomial_tree)
    config=("${network[@]}" "${costs[@]}" "${collectives[@]}" contexts/stack-size:256)
    TMPDIR=$folder timeout -k 5 "${time_limit:-3600}" smpirun -np "$ranks" -hostfile "$folder/hosts" \
        -platform "$folder/cluster.xml" --log=root.thres:critical "${config[@]/#/--cfg=}" \
        "$program" "${@:3}"
)
