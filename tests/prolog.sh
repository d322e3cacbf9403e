#!/usr/bin/env bash
# The TaskProlog preloads the steps of srun, and not a batch script, whatever id Slurm gives that.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/lib.sh"

sed "s|PREFIX/lib/libtreev.so|$front|" "$source_dir/examples/task-prolog.sh" >prolog
for step in '' batch 4294967291 4294967290 -5 -6 0 17; do
    env -i ${step:+SLURM_STEP_ID=$step} sh prolog >out
    expect out LD_PRELOAD "$([[ $step == 0 || $step == 17 ]] && echo 1 || echo 0)"
done

# It opts out for the very words that switch treev off.
[ -x "$build/treev-run" ] || skip "there is no shared library"
for word in off OFF ' Off ' 0 no false native None disabled n auto on 1 tree offline ''; do
    env -i SLURM_STEP_ID=0 TREEV_MODE="$word" sh prolog >out
    "$build/treev-run" TREEV_MODE="$word" --settings >settings 2>/dev/null
    expect out LD_PRELOAD "$(grep -cE '^TREEV_MODE=(auto|tree)' settings)"
done

# A rank of Open MPI's mpiexec that has treev from the prolog alone does without, like the others.
! is_mpich || exit 0
env -i SLURM_STEP_ID=0 sh prolog >changes
build_example
export TREEV_MODE=tree TREEV_REPORT=report.%r time_limit=60
# shellcheck disable=SC2016
through_srun=(sh -c '. ./changes && exec "$@"' sh)
launch_mixed 1 ./example : -n 2 "${through_srun[@]}" ./example >expected
[ "$(echo report.*)" = 'report.*' ] || fail "some ranks had treev"

# all_have_treev COMMAND...
all_have_treev() {
    rm -f report.*
    launch_mixed 1 "$@" : -n 2 "${through_srun[@]}" "$@" | diff expected -
    tree_ran report.2 gatherv scatterv
}
all_have_treev "$build/treev-run" ./example
all_have_treev env LD_PRELOAD="$front" ./example
build_example "-L$build/.libs" "-Wl,-rpath,$build/.libs,--no-as-needed" -ltreev
all_have_treev ./example
