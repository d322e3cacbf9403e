/* Tries other values for the settings, one after another. A value is proposed only if it wins every
 * round at the sizes that it affects, and then loses at no size in any operation. */
#include "tune.h"

#include "measure.h"
#include "process/process.h"
#include "progress.h"

#include <inttypes.h>
#include <math.h>

/* Noise alone seldom wins by this margin so often in a row. */
enum { ROUNDS = 7 };
static const double margin = 1.05;

struct tuner {
    const struct options *options;
    struct treev_settings best, tried;
    bool wrong;
};

/* How many times as fast a call is with the settings that are tried. They take turns to be first.
 */
static double gain_of(struct tuner *tuner, enum treev_op op, int b, int round)
{
    const struct cell cell = {op, RANDOM, b, MPI_COMM_WORLD};
    double times[2];
    for (int turn = round; turn < round + 2; turn++) {
        const struct timing timing =
            measure(&cell, TREEV, turn % 2 ? &tuner->tried : &tuner->best, tuner->options);
        tuner->wrong |= timing.wrong;
        times[turn % 2] = timing.median;
    }
    return times[0] / times[1];
}

static bool is_tuned(const struct tuner *tuner, enum treev_op op)
{
    const unsigned ops = tuner->options->ops & (1U << TREEV_GATHERV | 1U << TREEV_SCATTERV);
    return !ops || ops >> op & 1;
}

/* By the geometric mean over the sizes of more than so many bytes. */
static bool wins_every_round(struct tuner *tuner, int64_t above)
{
    const struct options *const options = tuner->options;
    for (int round = 0; round < ROUNDS; round++) {
        double logs = 0;
        int cells = 0;
        for (enum treev_op op = TREEV_GATHERV; op <= TREEV_SCATTERV; op++)
            for (int i = 0; is_tuned(tuner, op) && i < options->size_count; i++)
                if (options->sizes[i] * (int64_t)sizeof(int) > above) {
                    logs += log(gain_of(tuner, op, options->sizes[i], round));
                    cells++;
                }
        if (!(logs > cells * log(margin)))
            return false;
    }
    return true;
}

/* The settings hold for all operations, also for those that are not tuned. */
static bool loses_somewhere(struct tuner *tuner)
{
    static const enum treev_op ops[] = {TREEV_GATHERV, TREEV_SCATTERV, TREEV_ALLGATHERV};
    for (size_t op = 0; op < sizeof ops / sizeof *ops; op++)
        for (int i = 0; i < tuner->options->size_count; i++) {
            int losses = 0;
            for (int round = 0; round < ROUNDS; round++)
                losses += gain_of(tuner, ops[op], tuner->options->sizes[i], round) * margin < 1;
            if (2 * losses > ROUNDS)
                return true;
        }
    return false;
}

/* `setting` lies in tuner->tried. */
static void try_value(struct tuner *tuner, const char *name, int64_t *setting, int64_t value,
                      int64_t affects_above)
{
    const int64_t before = *setting;
    show_progress("trying TREEV_%s", name);
    *setting = value;
    if (value != before && wins_every_round(tuner, affects_above) && !loses_somewhere(tuner))
        tuner->best = tuner->tried;
    else
        *setting = before;
}

static bool print_change(const char *name, int64_t before, int64_t value)
{
    if (value != before && value == TREEV_INFINITE)
        printf("export TREEV_%s=inf\n", name);
    else if (value != before)
        printf("export TREEV_%s=%" PRId64 "\n", name, value);
    return value != before;
}

static void print_changes(struct treev_tuning before, struct treev_tuning after)
{
    bool any = print_change("MAX_BYTES", before.max_bytes, after.max_bytes);
    any |= print_change("RADIX", before.radix, after.radix);
    any |= print_change("INLINE_BYTES", before.inline_bytes, after.inline_bytes);
    any |= print_change("DIRECT_BYTES", before.direct_bytes, after.direct_bytes);
    if (!any)
        puts("# There is nothing to set: no other value was clearly faster.");
}

bool tune(const struct options *options)
{
    static const int64_t radixes[] = {2, 4, 8, 16}, inlines[] = {0, 1000, 4000, 16000},
                         directs[] = {8192, 16384, 65536, 262144};
    const struct treev_settings given = *treev_settings();
    struct tuner tuner = {options, given, given, false};
    struct treev_tuning *const tried = &tuner.tried.tuning;
    for (size_t i = 0; i < sizeof radixes / sizeof *radixes; i++) {
        try_value(&tuner, "RADIX", &tried->radix, radixes[i], 0);
        try_value(&tuner, "INLINE_BYTES", &tried->inline_bytes, inlines[i], 0);
        try_value(&tuner, "DIRECT_BYTES", &tried->direct_bytes, directs[i], 0);
    }
    try_value(&tuner, "MAX_BYTES", &tried->max_bytes, TREEV_INFINITE, 0);
    /* The random problem's blocks have up to twice its size, so these limits lie between sizes. */
    for (int i = options->size_count - 1; i >= 0; i--) {
        const int64_t limit = 2 * (int64_t)sizeof(int) * options->sizes[i];
        try_value(&tuner, "MAX_BYTES", &tried->max_bytes, limit, limit);
    }
    clear_progress();
    if (treev_process.job.rank == 0 && tuner.wrong)
        fputs("treev-bench: wrong data\n", stderr);
    else if (treev_process.job.rank == 0)
        print_changes(given.tuning, tuner.best.tuning);
    return !tuner.wrong;
}
