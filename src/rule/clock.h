/* The clock's veto: whether the tree that the sizes propose pays in time. No MPI here.
 * Every rank keeps a copy, and feeds it the same integers. docs/routing.md has its transitions. */
#ifndef TREEV_CLOCK_H
#define TREEV_CLOCK_H

#include "stopwatch.h"

enum {
    TREEV_LONGEST_EPOCH = 16384,
    TREEV_TIMED_CALLS = 64 /* at the end of an epoch; more would cost more than they tell */
};

enum treev_phase {
    TREEV_NATIVE_TRIAL,
    TREEV_NATIVE_KEPT,
    TREEV_WARM_UP,
    TREEV_TREE_TRIAL,
    TREEV_TREE_KEPT
};

/* An epoch, in nanoseconds a call. */
struct treev_sample {
    int64_t pace; /* of the whole loop */
    int64_t cost; /* in the calls, and waiting at the agreement after them */
    int64_t work;
};

struct treev_clock {
    /* The epoch: the calls from one agreement to the next. */
    enum treev_phase phase;
    enum treev_reason reason;
    int64_t calls, timed;

    int ranks;
    int64_t age;     /* in calls, at the start of the epoch */
    int64_t latency; /* of an agreement */
    int64_t service; /* the shortest native call at a root: all that a tree could save */

    /* Of the latest trials. */
    struct treev_sample native;
    bool is_dense; /* the calls are most of the loop, so its pace judges them */
    bool has_lost; /* the tree */
    int64_t trial_calls;
    int64_t gain; /* of a call on the tree */
    int64_t decided_at, holds_for;
};

/* What the ranks have agreed about the epoch that ends. */
struct treev_evidence {
    int64_t calls;
    int operations;   /* that the communicator has seen */
    bool is_proposed; /* the thresholds give one of them to the tree */
    bool is_set_up;
    struct treev_readings readings;
};

/* For an operation's first call, after so many others in this epoch. The epoch then ends no later
 * than when the operation may repay a set-up. A new clock is zeroed, but for its ranks. */
void treev_expect_operation(struct treev_clock *clock, enum treev_op op, int64_t calls_so_far);

/* Starts the next epoch. Returns about how many nanoseconds a trial that has ended, and the
 * agreement, have gained; as a rule that is a loss. */
int64_t treev_consult_clock(struct treev_clock *clock, const struct treev_evidence *evidence);

/* Makes the epoch native after all, because the set-up has failed. */
void treev_postpone_tree(struct treev_clock *clock);

#endif
