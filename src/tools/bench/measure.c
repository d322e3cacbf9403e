#include "measure.h"

#include "simulated.h"

#include <stdlib.h>

static int by_value(const void *left, const void *right)
{
    const double a = *(const double *)left, b = *(const double *)right;
    return a < b ? -1 : a > b;
}

struct timing summarise(double *seconds, int count)
{
    double sum = 0;
    qsort(seconds, (size_t)count, sizeof *seconds, by_value);
    for (int i = 0; i < count; i++)
        sum += seconds[i];
    return (struct timing){.min = 1e6 * seconds[0],
                           .median = 1e6 * (seconds[(count - 1) / 2] + seconds[count / 2]) / 2,
                           .mean = 1e6 * sum / count};
}

/* Adds to the wrong results, and to the results at a root. */
static double time_call(struct trial *t, int round, int faults[2])
{
    visit_blocks(t, round, true);
    start_together(t->comm);
    const double start = MPI_Wtime();
    make_call(t);
    const double seconds = MPI_Wtime() - start;
    faults[0] += visit_blocks(t, round, false);
    faults[1] += t->all != NULL;
    if (t->contender >= GIVEN_ROOT)
        drop_root_buffers(t);
    return seconds;
}

struct timing measure(const struct cell *cell, enum contender contender,
                      const struct treev_settings *settings, const struct options *options)
{
    const int count = options->repetitions;
    double *const seconds = allocate(count, sizeof *seconds);
    int faults[2] = {0, 0}, rounds = 0;
    struct trial t = set_up(cell, contender, settings);
    while (rounds < options->warmup || (options->awaits_clock && is_undecided(&t)))
        time_call(&t, rounds++, faults);
    for (int left = options->awaits_clock ? calls_to_touch_memory(&t) : 0; left; left--)
        time_call(&t, rounds++, faults);
    const int64_t on_tree_before = calls_on_tree(&t);
    for (int i = 0; i < count; i++)
        seconds[i] = time_call(&t, rounds++, faults);
    start_together(t.comm);
    MPI_Allreduce(MPI_IN_PLACE, seconds, count, MPI_DOUBLE, MPI_MAX, t.comm);
    MPI_Allreduce(MPI_IN_PLACE, faults, 2, MPI_INT, MPI_SUM, t.comm);
    struct timing timing = summarise(seconds, count);
    const int64_t on_tree = calls_on_tree(&t) - on_tree_before;
    timing.wrong = faults[0] || faults[1] != rounds * (cell->op == TREEV_ALLGATHERV ? t.ranks : 1);
    timing.tree_percent = (int)(100 * (on_tree < count ? on_tree : count) / count);
    tear_down(&t, settings);
    free(seconds);
    return timing;
}
