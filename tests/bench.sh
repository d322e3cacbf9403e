#!/usr/bin/env bash
# treev-bench's options and output. Its times are not judged here.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/lib.sh"

bench=$build/treev-bench
quick=(--repetitions 3 --warmup 1)

TREEV_MODE=tree TREEV_REPORT=report launch 5 "$bench" "${quick[@]}" --csv --ops all \
    --sizes 1,3000 >csv 2>errors
expect csv '^op,problem,b,ranks,ints,padded_ints,contender,min_us,median_us,mean_us,violates,data$'
expect csv ',right$' $((6 * 2 * (6 + 6 + 5 + 3)))
expect csv '^gatherv,decreasing,1,5,9,15,' 6
expect csv '^scatterv,alternating,3000,5,16500,22500,' 6
expect csv '^collect,two-blocks,3000,5,6000,' 3
tree_ran report gatherv scatterv gather scatter allgatherv allgather collect
awk -F, 'NR > 1 && ($8 > $9 || $8 > $10) { exit 1 }' csv || fail "a minimum is not the least"

# The marks follow from the times, to within their rounding.
awk -F, 'NR > 1 { cell = $1 $2 $3; time[cell, $7] = $8; mark[cell, $7] = $11; same[cell] = $2 == "same" }
    function judge(cell, slow, fast, guideline,    excess) {
        excess = time[cell, slow] - 1.05 * time[cell, fast]
        if (excess > 0.02 && mark[cell, slow] != guideline || excess < -0.02 && mark[cell, slow]) exit 1
    }
    END { for (cell in same) if (cell !~ /^collect/) {
        judge(cell, "native", "padding", 2); judge(cell, "treev", "padding", 2)
        judge(cell, "regular", "native", same[cell]); judge(cell, "treev-regular", "treev", same[cell])
    } }' csv || fail "a guideline is marked wrongly"

launch 2 taskset -c "$(awk '/^Cpus_allowed_list/ { print $2 + 0 }' /proc/self/status)" \
    "$bench" "${quick[@]}" --ops scatterv --problems same,spikes --sizes 10 >table 2>errors
expect table '^scatterv +b +ints +regular +padding +native +paper +treev +treev-regular' 1
expect table "^treev $VERSION on .*(MPI|MVAPICH).*[0-9]" 1
expect table ' (min|median|mean) +[0-9]' 6
tail -n 2 table >verdict
expect verdict '^bytes +40$|^scatterv +[0-9]+\.[0-9]{2}$' 2
expect errors 'warning: more ranks than cores' 1
expect errors . 1

launch 4 "$bench" "${quick[@]}" --tune --sizes 1,100 >tuned
expect tuned '^export TREEV_[A-Z_]+=[0-9a-z]+$|^# There is nothing to set' "$(wc -l <tuned)"
expect tuned .
# shellcheck source=/dev/null
(. ./tuned && launch 1 "$bench" "${quick[@]}" --sizes 1 >out 2>errors)
expect errors . 0
expect tuned TREEV_MODE 0

# It says which route it timed, and by default waits for the clock's verdict.
one=(--ops gatherv --problems same --sizes 1 --repetitions 4)
TREEV_MODE=tree launch 3 "$bench" "${one[@]}" >table 2>errors
expect table '^ +route +native +native +native +tree +tree +tree +$' 1
TREEV_MIN_RANKS=3 launch 3 "$bench" "${one[@]}" --warmup 1 --csv --routes >csv 2>errors
expect csv ',data,tree_percent$|,paper,.*,right,100$|,treev,.*,right,0$' 3
TREEV_MIN_RANKS=3 TREEV_REPORT=report launch 3 "$bench" "${one[@]}" >table 2>errors
expect report '^  gatherv +native +(25[6-9]|2[6-9][0-9]|[3-9][0-9]{2}|[0-9]{4,}) .*too few calls' 1

TREEV_MODE=tree launch 4 "$bench" --loops all --steps 9 --work 100 --repetitions 1 --csv >csv
expect csv '^op,loop,problem,b,ranks,native_us,treev_us,speed_up,tree_percent,data$' 1
expect csv '^(gatherv|scatterv),[a-z-]+,random,4,4,.*,100.0,right$' 12
TREEV_MODE=tree launch 4 "$bench" --loops stream --ops allgatherv --steps 9 --csv >csv
expect csv '^allgatherv,stream,random,4,4,.*,100.0,right$' 1
TREEV_MIN_RANKS=3 launch 2 "$bench" --loops stream --ops scatterv --sizes 1,5 >table
expect table '^scatterv +stream +random .* 0.0% +right$' 2

launch 2 "$bench" --help >out
expect out '^Usage:' 1
for bad in --sizes=0 --sizes=1x --problems=odd --ops=gather --repetitions=0 --warmup --odd extra \
    --loops=odd --steps=0; do
    ! timeout 60 "$bench" "$bad" >out 2>errors || fail "$bad was accepted"
    expect errors '^treev-bench: .*see treev-bench --help' 1
done
