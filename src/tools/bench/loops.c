#include "loops.h"

#include "measure.h"
#include "process/process.h"
#include "progress.h"
#include "simulated.h"

#include <stdlib.h>
#include <time.h>

enum { STRAGGLING = 6 }; /* times the usual work */

const char *const loop_names[LOOP_COUNT] = {"stream",    "lockstep",  "jitter",
                                            "straggler", "idle-root", "phases"};

/* In microseconds. */
static int64_t work_of(enum loop loop, const struct trial *t, int step,
                       const struct options *options)
{
    const int64_t usual = options->work;
    if (loop == STREAM || loop == LOCKSTEP || (loop == IDLE_ROOT && t->rank == t->ranks / 2) ||
        (loop == PHASES && (int64_t)step * 3 / options->steps != 1))
        return 0;
    if (loop == JITTER)
        return usual / 2 + draw((int64_t)step * t->ranks + t->rank, options->work);
    return draw(step, t->ranks) == t->rank ? STRAGGLING * usual : usual;
}

/* Only the last step is checked, since checking is work too. */
static double play(enum loop loop, struct trial *t, const struct options *options, int *wrong)
{
    start_together(t->comm);
    const double start = MPI_Wtime();
    for (int step = 0; step < options->steps; step++) {
        const int64_t work = work_of(loop, t, step, options);
        const struct timespec pause = {(time_t)(work / 1000000), (long)(work % 1000000 * 1000)};
        if (work)
            nanosleep(&pause, NULL);
        if (loop == LOCKSTEP)
            MPI_Barrier(t->comm);
        if (step == 0 || step == options->steps - 1)
            visit_blocks(t, step, true);
        make_call(t);
    }
    double seconds = MPI_Wtime() - start;
    *wrong |= visit_blocks(t, options->steps - 1, false);
    MPI_Allreduce(MPI_IN_PLACE, &seconds, 1, MPI_DOUBLE, MPI_MAX, t->comm);
    return seconds;
}

static bool compare(enum loop loop, const struct cell *cell, const struct options *options,
                    bool speaks)
{
    const struct treev_settings settings = *treev_settings();
    const int runs = options->repetitions;
    double *const seconds = allocate(2 * (int64_t)runs, sizeof *seconds);
    int64_t on_tree = 0;
    int wrong = 0, ranks = 0;
    show_progress("%s %s b=%d", treev_op_names[cell->op], loop_names[loop], cell->b);
    for (int run = 0; run < 2 * runs; run++) { /* in turn, so that both meet the same noise */
        struct trial t = set_up(cell, run % 2 ? TREEV : NATIVE, &settings);
        seconds[run % 2 * runs + run / 2] = play(loop, &t, options, &wrong);
        on_tree += calls_on_tree(&t);
        ranks = t.ranks;
        tear_down(&t, &settings);
    }
    clear_progress();
    MPI_Allreduce(MPI_IN_PLACE, &wrong, 1, MPI_INT, MPI_MAX, cell->comm);
    const double native = summarise(seconds, runs).median / options->steps;
    const double treev = summarise(seconds + runs, runs).median / options->steps;
    if (speaks)
        printf(options->csv ? "%s,%s,%s,%d,%d,%.2f,%.2f,%.3f,%.1f,%s\n"
                            : "%-10s %-10s %-11s %7d %6d %10.2f %10.2f %8.2f %7.1f%%  %s\n",
               treev_op_names[cell->op], loop_names[loop], problem_names[cell->problem], cell->b,
               ranks, native, treev, native / treev,
               100.0 * (double)on_tree / runs / options->steps, wrong ? "wrong" : "right");
    fflush(stdout);
    free(seconds);
    return !wrong;
}

static bool compare_all(enum treev_op op, enum loop loop, const struct options *options,
                        bool speaks)
{
    bool right = true;
    for (int problem = 0; problem < PROBLEM_COUNT; problem++)
        for (int i = 0; options->problems >> problem & 1 && i < options->size_count; i++) {
            const struct cell cell = {op, problem, options->sizes[i], MPI_COMM_WORLD};
            right &= compare(loop, &cell, options, speaks);
        }
    return right;
}

bool run_loops(const struct options *options, bool speaks)
{
    bool right = true;
    if (speaks && options->csv)
        puts("op,loop,problem,b,ranks,native_us,treev_us,speed_up,tree_percent,data");
    else if (speaks)
        printf("%s for a step, in the median of %d loops of %d steps.\n%-10s %-10s %-11s %7s %6s "
               "%10s %10s %8s %8s  %s\n",
               is_simulated() ? "Simulated microseconds" : "Microseconds", options->repetitions,
               options->steps, "op", "loop", "problem", "b", "ranks", "native", "treev", "speed-up",
               "on tree", "data");
    for (enum treev_op op = TREEV_GATHERV; op < TREEV_COLLECT; op++)
        for (int loop = 0; loop < LOOP_COUNT; loop++)
            if (options->ops >> op & 1 && options->loops >> loop & 1)
                right &= compare_all(op, loop, options, speaks);
    return right;
}
