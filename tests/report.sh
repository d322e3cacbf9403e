#!/usr/bin/env bash
# TREEV_REPORT says what was done, and why.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/lib.sh"

build_example
"$MPICC" "$programs/regular_only.c" -o regular

run() {
    launch 4 "$build/treev-run" TREEV_REPORT=1 "$@" >out 2>report
}

# 4 ranks have 1, 6, 2 and 7 words.
run TREEV_MODE=sizes TREEV_MIN_RANKS=4 ./example
expect report "^treev $VERSION report for rank" 1
expect report '^  gatherv +tree +1 +64 +0\.[0-9]{6}$' 1
expect report '^  TREEV_MIN_RANKS=4$' 1
sed -n 2,5p report >opening
expect opening '^  program: ./example$' 1
expect opening '^  ranks: 4, on 1 node$' 1
expect opening '^  MPI: .*(MPI|MVAPICH).*[0-9]' 1
expect opening "^  back end: /.*/libtreev-[a-z]+[-.]" 1
run ./example
expect report '^  gatherv +native +1 +64 .*too few calls so far' 1
"$MPICC" "$source_dir/examples/batches.c" -o batches
run ./batches 2000
expect report '^  (gatherv|scatterv) +native .*too few calls so far' 2
expect report '^  (gatherv|scatterv) +tree +1997 ' 2
expect report '^  (set-ups|agreements): 1, ' 2
run TREEV_SHARED_BYTES=0 ./batches 100
expect report '^  gatherv +native +97 .*too few ranks for a tree, and no shared memory' 1
run TREEV_MIN_RANKS=32 ./example
expect report '^  gatherv +native +1 +64 .*fewer ranks than TREEV_MIN_RANKS' 1
run TREEV_MODE=sizes TREEV_MIN_RANKS=2 TREEV_MAX_BYTES=1 ./example
expect report ' native .*above TREEV_MAX_BYTES' 2
run TREEV_MODE=off ./example
expect report ' native .*TREEV_MODE is off' 2
run TREEV_MODE=tree TREEV_OPS=gatherv ./example
expect report '^  scatterv +native .*not in TREEV_OPS' 1
tree_ran report gatherv

run ./regular
expect report 'made no call' 1
expect report '^  (program: ./regular|MPI: .*[0-9].*|back end: none was needed)$' 3
cp regular $'two\nlines'
run $'./two\nlines' gather
expect report '^  program: ./two lines$' 1
run ./regular gather idle
expect report '^  gather +native +1 ' 1
expect report "^  these calls took 0\.[0-9]{6} s of the rank's [0-9]+\.[0-9]{6} s \([0-9]+%\), which includes its start-up" 1
launch 1 "$build/treev-run" TREEV_REPORT=report ./example
expect report ' native .*the communicator has one rank' 2

run TREEV_REPORT=one.txt ./example
expect one.txt 'report for rank 0$' 1
expect report . 0
run TREEV_REPORT=each.%r.txt ./example
[ "$(echo each.*)" = "each.0.txt each.1.txt each.2.txt each.3.txt" ] || fail "a report is missing"
expect each.3.txt '^  gatherv +native +1 +28 ' 1

for unwritable in missing/report /dev/full; do
    run TREEV_REPORT=$unwritable ./example
    expect report "^treev: cannot write the report to $unwritable: " 1
    expect out checksum 1
done

# Streams are appended to. Without a launcher, they are the files themselves.
alone() { timeout 60 "$build/treev-run" "$@"; }
for name in /dev/stderr stderr /dev/fd/2 log /dev/fd/3; do
    echo before >log
    if [ $name = /dev/fd/3 ]; then
        alone TREEV_REPORT=$name ./example >out 3>>log
    else
        alone TREEV_REPORT=$name ./example >out 2>>log
    fi
    expect log '^(before|treev .* report for rank 0)$' 2
done
for name in stdout /dev/stdout; do
    alone TREEV_REPORT=$name ./example >out
    expect out 'checksum|report for rank' 2
done
run TREEV_REPORT=none ./example
expect report . 0
for word in y 2 verbose; do
    run TREEV_REPORT=$word ./example
    expect report 'report for rank 0$' 1
done
[[ ! -e none && ! -e stdout && ! -e stderr && ! -e y && ! -e 2 && ! -e verbose ]] || fail "a word was taken for a file name"

"$MPICC" "$programs/mishaps.c" -o mishaps
"$MPICC" "$programs/mishaps.c" "$build/libtreev.a" -o static
run TREEV_REPORT=moved.txt ./mishaps chdir
TREEV_REPORT=static.txt launch 4 ./static chdir
expect moved.txt '^  gatherv' 1
expect static.txt '^  gatherv' 1
