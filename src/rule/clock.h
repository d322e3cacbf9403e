/* The clock's veto: whether the tree that the sizes propose pays in time. No MPI here.
 * Every rank keeps a copy, and feeds it the same integers. */
#ifndef TREEV_CLOCK_H
#define TREEV_CLOCK_H

#include "sizes.h"
#include "stopwatch.h"

enum { TREEV_LONGEST_TREE_EPOCH = 4096 };

/* The calls from one agreement to the next, of which the last `timed` are weighed and timed. */
struct treev_epoch {
    enum treev_route route;
    int64_t calls, timed;
    bool is_dense; /* the untimed calls follow each other so closely that they count as one */
};

enum treev_phase {
    TREEV_WATCHING,
    TREEV_NATIVE_TRIAL,
    TREEV_WARMING_UP,
    TREEV_TREE_TRIAL,
    TREEV_RUNNING
};

struct treev_clock {
    int ranks;
    enum treev_phase phase;
    struct treev_epoch epoch;
    int64_t age; /* in calls, at the start of the epoch */
    int64_t service, agreeing;

    /* Of the latest contest. The costs are for one call of `work`. */
    int64_t work, pace, trial_calls, native_cost, tree_cost;
    int64_t decided_at, holds_for;
    bool is_dense;
    bool defending; /* the tree was in use when it began */
    int repeats;    /* how often the outcome has been the same */
};

/* What the ranks have agreed about the epoch that ends. */
struct treev_evidence {
    enum treev_route proposal; /* of the thresholds */
    bool is_set_up;
    int64_t work; /* of the timed calls */
    struct treev_readings readings;
};

/* The first epoch is native and without a message. */
struct treev_clock treev_start_clock(int ranks);

/* Sets clock->epoch to the next. */
void treev_consult_clock(struct treev_clock *clock, const struct treev_evidence *evidence);

/* Makes the epoch native after all, because the set-up has failed. */
void treev_postpone_tree(struct treev_clock *clock);

/* A measure of a call's size that is roughly proportional to its native time. */
static inline int64_t treev_work(struct treev_load load)
{
    enum { BYTES_PER_OVERHEAD = 4096 };
    return load.blocks + load.bytes / BYTES_PER_OVERHEAD;
}

#endif
