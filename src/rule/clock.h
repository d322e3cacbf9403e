/* The clock's veto: whether the tree that the sizes propose pays in time. No MPI here.
 * Every rank keeps a copy, and feeds it the same integers. docs/routing.md has the rule. */
#ifndef TREEV_CLOCK_H
#define TREEV_CLOCK_H

#include "stopwatch.h"

enum { TREEV_LONGEST_EPOCH = 16384 }; /* in calls; the tree's tags allow no more */

enum treev_phase {
    TREEV_REFERENCE, /* the route in force is timed, */
    TREEV_TRIAL,     /* then the other, */
    TREEV_HOLD       /* and the faster is kept */
};

/* An epoch, in nanoseconds for each call. */
struct treev_sample {
    int64_t pace; /* of the whole loop */
    int64_t
        cost; /* the part of that which is spent in the calls, and at the agreement after them */
    int64_t ops;
};

struct treev_clock {
    /* The epoch: the calls from one agreement to the next. */
    enum treev_phase phase;
    enum treev_reason reason; /* why it is native, if it is */
    int64_t calls, timed;

    int ranks;
    int64_t age;            /* in calls, at the start of the epoch */
    int64_t spent, account; /* in all calls; and in those since the last trial, less agreements */
    int64_t latency;        /* of an agreement */
    bool is_cold;           /* the trial follows the set-up */
    struct treev_sample reference;

    /* Of the latest verdict. */
    struct treev_sample winner;
    int64_t gain;       /* of a call on the tree */
    int64_t price;      /* of its trial */
    int64_t multiplier; /* of a price: how much has to pass before it is paid again */
};

/* What the ranks have agreed about the epoch that ends. */
struct treev_evidence {
    int64_t calls;
    bool is_proposed; /* the thresholds give some operation to the tree */
    bool is_set_up;
    int64_t debt; /* of the process that has the most: set-ups that have not been repaid */
    struct treev_readings readings;
};

/* For an operation's first call, after so many others in this epoch. No verdict covers that, so the
 * epoch ends soon. A new clock is zeroed, but for its ranks. */
void treev_expect_operation(struct treev_clock *clock, int64_t calls_so_far);

/* Starts the next epoch. Returns what the last has earned towards the process's debt. */
int64_t treev_consult_clock(struct treev_clock *clock, const struct treev_evidence *evidence);

/* Makes the epoch native after all, because the set-up has failed. */
void treev_postpone_tree(struct treev_clock *clock);

/* What an agreement has cost the loop: its latency, and the ranks' drift. */
int64_t treev_price_of_agreement(const struct treev_readings *readings);

#endif
