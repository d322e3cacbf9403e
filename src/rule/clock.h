/* Between nodes, sizes cannot tell whether the tree is faster. The clock finds out while the job
 * runs, in three phases. Every rank keeps a copy, and feeds it the same integers, so all come to
 * the same route. docs/routing.md tells the rule as a user sees it. */
#ifndef TREEV_CLOCK_H
#define TREEV_CLOCK_H

#include "reason.h"
#include "stopwatch.h"

enum treev_phase {
    TREEV_BASELINE, /* the route in force is timed, */
    TREEV_TRIAL,    /* then the other, */
    TREEV_HOLD      /* and then the faster is kept for a long while */
};

/* An epoch is the calls from one agreement to the next. The last so many are scored and timed. */
struct treev_epoch {
    int64_t calls, watched;
};

/* What an epoch took, in nanoseconds for each call. */
struct treev_sample {
    int64_t pace;  /* of the whole loop */
    int64_t cost;  /* the part of that in the calls, and at the agreement after them */
    int64_t drift; /* of the ranks, which can move the other two by as much */
    int64_t ops;   /* a bit for each operation */
};

/* The outcome of the latest trial. */
struct treev_verdict {
    struct treev_sample winner;
    int64_t gain;       /* of a call on the tree; negative if it lost */
    int64_t trial_cost; /* what finding out has cost */
};

struct treev_clock {
    /* What it has chosen. */
    enum treev_phase phase;
    enum treev_reason route;
    struct treev_epoch epoch;

    int64_t patience;      /* the calls before the first agreement */
    int64_t age;           /* in calls, at the start of the epoch */
    int64_t latency;       /* of an agreement's reduction */
    int64_t time_in_calls; /* since the latest operation was new */
    int64_t credit;        /* the time in calls since the latest trial, less what agreements cost */
    int64_t hold_factor;   /* how many times a cost has to pass before it is paid again */

    struct treev_sample baseline;
    bool is_first_trial; /* the one that follows the set-up */
    struct treev_verdict verdict;
};

/* What the ranks have agreed about the epoch that ends. */
struct treev_evidence {
    int64_t calls;
    bool is_proposed; /* the thresholds give some operation to the tree */
    bool is_set_up;
    bool is_early; /* for a set-up */
    struct treev_readings readings;
};

struct treev_clock treev_new_clock(int64_t patience);

/* For an operation's first call, after so many others in this epoch. No verdict covers that, so the
 * epoch ends soon. */
void treev_expect_operation(struct treev_clock *clock, int64_t calls_so_far);

/* Chooses the next epoch. */
void treev_advance_clock(struct treev_clock *clock, const struct treev_evidence *evidence);

/* Makes that epoch native after all, because the set-up has failed. */
void treev_postpone_tree(struct treev_clock *clock);

#endif
