#include "table.h"

#include "simulated.h"

#include <inttypes.h>
#include <math.h>

static const double slack = 1.05;

bool competes(enum contender contender, enum treev_op op)
{
    return (contender >= TWO_CALLS) == (op == TREEV_COLLECT) &&
           (contender != PAPER || op != TREEV_ALLGATHERV);
}

int violation(const struct cell *cell, enum contender contender,
              const struct timing timings[CONTENDER_COUNT])
{
    const double time = timings[contender].min / slack;
    switch (contender) {
    case REGULAR:
        return cell->problem == SAME && time > timings[NATIVE].min;
    case TREEV_REGULAR:
        return cell->problem == SAME && time > timings[TREEV].min;
    case NATIVE:
    case PAPER:
    case TREEV:
        return time > timings[PADDING].min ? 2 : 0;
    default:
        return 0;
    }
}

void print_preamble(const struct options *options, int ranks)
{
    if (options->csv) {
        printf("op,problem,b,ranks,ints,padded_ints,contender,min_us,median_us,mean_us,violates,"
               "data%s\n",
               options->routes ? ",tree_percent" : "");
        return;
    }
    printf("%d ranks, root %d: %smicroseconds for the slowest rank, over %d calls after %d%s.\n"
           "!1 violates Guideline 1: on equal blocks the regular call is slower than the "
           "irregular.\n!2 violates Guideline 2: padding is faster. Both compare minima, with 5%% "
           "slack.\n",
           ranks, ranks / 2, is_simulated() ? "simulated " : "", options->repetitions,
           options->warmup, options->awaits_clock ? " or more" : "");
}

static int width_of(enum contender contender)
{
    return contender >= TREEV_REGULAR ? 13 : 9;
}

void print_heading(const struct options *options, enum treev_op op)
{
    if (options->csv)
        return;
    printf("\n%-11s %6s %9s %6s", treev_op_names[op], "b", "ints", "");
    for (int contender = 0; contender < CONTENDER_COUNT; contender++)
        if (competes(contender, op))
            printf(" %*s  ", width_of(contender), contender_names[contender]);
    putchar('\n');
    fflush(stdout);
}

enum statistic { MIN, MEDIAN, MEAN };

static void print_time(const struct cell *cell, enum contender contender, enum statistic statistic,
                       const struct timing timings[CONTENDER_COUNT])
{
    static const char *const marks[] = {"  ", "!1", "!2"};
    const struct timing timing = timings[contender];
    const double values[] = {timing.min, timing.median, timing.mean};
    const int mark = statistic == MIN ? violation(cell, contender, timings) : 0;
    if (timing.wrong)
        printf(" %*s  ", width_of(contender), "WRONG");
    else
        printf(" %*.1f%s", width_of(contender), values[statistic], marks[mark]);
}

static void print_rows(const struct cell *cell, struct volume volume,
                       const struct timing timings[CONTENDER_COUNT])
{
    static const char *const names[] = {"min", "median", "mean"};
    printf("%-11s %6d %9" PRId64, problem_names[cell->problem], cell->b, volume.total);
    for (enum statistic statistic = MIN; statistic <= MEAN; statistic++) {
        printf("%*s", statistic == MIN ? 7 : 35, names[statistic]);
        for (int contender = 0; contender < CONTENDER_COUNT; contender++)
            if (competes(contender, cell->op))
                print_time(cell, contender, statistic, timings);
        putchar('\n');
    }
}

static void print_routes(const struct cell *cell, const struct timing timings[CONTENDER_COUNT])
{
    printf("%35s", "route");
    for (int contender = 0; contender < CONTENDER_COUNT; contender++) {
        const int percent = timings[contender].tree_percent;
        char route[24] = "native";
        if (percent)
            snprintf(route, sizeof route, percent == 100 ? "tree" : "%d%% tree", percent);
        if (competes(contender, cell->op))
            printf(" %*s  ", width_of(contender), route);
    }
    putchar('\n');
}

void print_cell(const struct options *options, const struct cell *cell, struct volume volume,
                const struct timing timings[CONTENDER_COUNT])
{
    if (!options->csv) {
        print_rows(cell, volume, timings);
        print_routes(cell, timings);
    }
    for (int contender = 0; options->csv && contender < CONTENDER_COUNT; contender++)
        if (competes(contender, cell->op)) {
            printf("%s,%s,%d,%d,%" PRId64 ",%" PRId64 ",%s,%.2f,%.2f,%.2f,%d,%s",
                   treev_op_names[cell->op], problem_names[cell->problem], cell->b, volume.ranks,
                   volume.total, volume.padded, contender_names[contender], timings[contender].min,
                   timings[contender].median, timings[contender].mean,
                   violation(cell, contender, timings),
                   timings[contender].wrong ? "wrong" : "right");
            if (options->routes)
                printf(",%d", timings[contender].tree_percent);
            putchar('\n');
        }
    fflush(stdout);
}

static double mean_over_problems(const struct options *options,
                                 const double speed_ups[PROBLEM_COUNT])
{
    double logs = 0;
    for (int problem = 0; problem < PROBLEM_COUNT; problem++)
        if (options->problems >> problem & 1)
            logs += log(speed_ups[problem]);
    return exp(logs / __builtin_popcount(options->problems));
}

void print_verdict(const struct options *options, speed_up_table speed_ups)
{
    printf("\n%s over the native call, by the mean block in bytes. Above 1, treev is faster.\n"
           "Each is the geometric mean over the problems of a ratio of medians.%s\n%-11s",
           is_simulated() ? "Simulated speed-up" : "Speed-up",
           options->ops >> TREEV_COLLECT & 1 ? " For collect it is over two-calls." : "", "bytes");
    for (int i = 0; i < options->size_count; i++)
        printf(" %9zu", (size_t)options->sizes[i] * sizeof(int));
    for (int op = 0; op < TREEV_OP_COUNT; op++) {
        if (!(options->ops >> op & 1))
            continue;
        printf("\n%-11s", treev_op_names[op]);
        for (int i = 0; i < options->size_count; i++)
            printf(" %9.2f", mean_over_problems(options, speed_ups[op][i]));
    }
    putchar('\n');
}
