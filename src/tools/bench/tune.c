/* Tries the three knobs one after another, then finds where the native calls take over. */
#include "tune.h"

#include "data/process.h"
#include "measure.h"
#include "progress.h"

#include <inttypes.h>
#include <math.h>

/* A setting is changed, or native preferred, only for a gain that is more than noise. */
static const double margin = 1.05;

struct tuner {
    const struct options *options;
    struct treev_settings settings;
    bool wrong;
};

static double time_of(struct tuner *tuner, enum treev_op op, enum contender contender, int b,
                      MPI_Comm comm)
{
    const struct cell cell = {op, RANDOM, b, comm};
    const struct timing timing = measure(&cell, contender, &tuner->settings, tuner->options);
    tuner->wrong |= timing.wrong;
    return timing.median;
}

static bool is_tuned(const struct tuner *tuner, enum treev_op op)
{
    const unsigned ops = tuner->options->ops & (1U << TREEV_GATHERV | 1U << TREEV_SCATTERV);
    return !ops || ops >> op & 1;
}

/* The geometric mean over operations and sizes. */
static double overall_time(struct tuner *tuner)
{
    double sum = 0;
    int cells = 0;
    for (enum treev_op op = TREEV_GATHERV; op <= TREEV_SCATTERV; op++)
        for (int i = 0; is_tuned(tuner, op) && i < tuner->options->size_count; i++, cells++)
            sum += log(time_of(tuner, op, TREEV, tuner->options->sizes[i], MPI_COMM_WORLD));
    return exp(sum / cells);
}

static bool native_wins(struct tuner *tuner, int b, MPI_Comm comm)
{
    bool wins = false;
    for (enum treev_op op = TREEV_GATHERV; op <= TREEV_SCATTERV; op++)
        if (is_tuned(tuner, op)) {
            const double native = time_of(tuner, op, NATIVE, b, comm);
            wins |= native * margin < time_of(tuner, op, TREEV, b, comm);
        }
    return wins;
}

static void tune_knob(struct tuner *tuner, const char *name, int64_t *knob,
                      const int64_t candidates[4], double *best)
{
    for (int i = 0; i < 4; i++) {
        const int64_t before = *knob;
        show_progress("tuning %s (%d/4)", name, i + 1);
        *knob = candidates[i];
        const double time = overall_time(tuner);
        if (time * margin < *best)
            *best = time;
        else
            *knob = before;
    }
}

/* Halfway, in logarithms, between the smallest size at which native wins and the one before. */
static int64_t find_max_bytes(struct tuner *tuner)
{
    enum { STEP = 4 };
    int largest = 1;
    for (int i = 0; i < tuner->options->size_count; i++)
        largest = tuner->options->sizes[i] > largest ? tuner->options->sizes[i] : largest;
    for (int b = STEP; b <= largest; b *= STEP) {
        show_progress("tuning TREEV_MAX_BYTES (%d ints)", b);
        if (native_wins(tuner, b, MPI_COMM_WORLD))
            return b * (int64_t)sizeof(int) / 2;
    }
    return TREEV_AUTO;
}

/* Halves the ranks for as long as the tree holds its own on the smallest blocks. */
static int64_t find_min_ranks(struct tuner *tuner)
{
    int rank = 0, ranks = 0;
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    int least = ranks + 1;
    for (int lost = 0; ranks >= 2; least = ranks, ranks /= 2) {
        MPI_Comm part = MPI_COMM_NULL;
        show_progress("tuning TREEV_MIN_RANKS (%d ranks)", ranks);
        MPI_Comm_split(MPI_COMM_WORLD, rank < ranks ? 0 : MPI_UNDEFINED, rank, &part);
        if (part != MPI_COMM_NULL) {
            lost = native_wins(tuner, 1, part);
            MPI_Comm_free(&part);
        }
        MPI_Bcast(&lost, 1, MPI_INT, 0, MPI_COMM_WORLD);
        if (lost)
            break;
    }
    return least;
}

static void print_export(const char *name, int64_t value)
{
    if (value == TREEV_AUTO || value == TREEV_INFINITE)
        printf("export TREEV_%s=%s\n", name, value == TREEV_AUTO ? "auto" : "inf");
    else
        printf("export TREEV_%s=%" PRId64 "\n", name, value);
}

bool tune(const struct options *options)
{
    static const int64_t radixes[] = {2, 4, 8, 16}, inlines[] = {0, 1000, 4000, 16000},
                         directs[] = {8192, 16384, 65536, 262144};
    struct tuner tuner = {.options = options, .settings = *treev_settings()};
    struct treev_tuning *const tuning = &tuner.settings.tuning;
    tuner.settings.mode = TREEV_MODE_TREE;
    tuner.settings.ops = 1 << TREEV_GATHERV | 1 << TREEV_SCATTERV;
    double best = overall_time(&tuner);
    tune_knob(&tuner, "TREEV_RADIX", &tuning->radix, radixes, &best);
    tune_knob(&tuner, "TREEV_INLINE_BYTES", &tuning->inline_bytes, inlines, &best);
    tune_knob(&tuner, "TREEV_DIRECT_BYTES", &tuning->direct_bytes, directs, &best);
    const int64_t max_bytes = find_max_bytes(&tuner), min_ranks = find_min_ranks(&tuner);
    clear_progress();
    if (treev_process.world_rank == 0 && tuner.wrong) {
        fputs("treev-bench: wrong data\n", stderr);
    } else if (treev_process.world_rank == 0) {
        print_export("MIN_RANKS", min_ranks);
        print_export("MAX_BYTES", max_bytes);
        print_export("RADIX", tuning->radix);
        print_export("INLINE_BYTES", tuning->inline_bytes);
        print_export("DIRECT_BYTES", tuning->direct_bytes);
    }
    return !tuner.wrong;
}
