/* The clock's veto: whether the tree that the sizes propose pays in time. No MPI here.
 * Every rank keeps a copy, and feeds it the same integers. docs/routing.md has the rule. */
#ifndef TREEV_CLOCK_H
#define TREEV_CLOCK_H

#include "sizes.h"

/* stopwatch.c: what one rank measures between two agreements, in nanoseconds. */
struct treev_stopwatch {
    bool is_running;
    int64_t start;              /* the end of the last agreement, or else the first timed call */
    int64_t calls, inside;      /* the timed calls, and the time in them */
    int64_t exit, gaps, pauses; /* the end of the latest; the time between them, of two kinds */
    int64_t ops;                /* a bit for each operation among them */
    int64_t took, lag;          /* the last reduction: for this rank, and after the last had come */
};

/* An agreement takes the maximum of each over the ranks, so a negated one gives the minimum. */
struct treev_readings {
    int64_t span, negated_span; /* of the epoch, up to this rank's arrival */
    int64_t busy;               /* the same without pauses */
    int64_t gaps;               /* the part that was not in the calls, without pauses, */
    int64_t negated_outside;    /* and with them */
    int64_t negated_took, lag;
    int64_t ops;
};

void treev_time_call(struct treev_stopwatch *watch, enum treev_op op, int64_t entry, int64_t exit);

/* For an epoch of so many calls. Those that were not timed count as like those that were. */
struct treev_readings treev_read_stopwatch(struct treev_stopwatch *watch, int64_t calls,
                                           int64_t arrival);

/* For the next epoch. The agreement's reduction took from `start` until `now`. */
void treev_restart_stopwatch(struct treev_stopwatch *watch, const struct treev_readings *agreed,
                             int64_t start, int64_t now);

/* The time between two readings of the clock, kept within bounds that cannot overflow. */
int64_t treev_elapsed(int64_t from, int64_t to);

/* value x times / over, within the same bounds. Floating point could differ between ranks. */
int64_t treev_scale(int64_t value, int64_t times, int64_t over);

enum { TREEV_LONGEST_EPOCH = 16384 }; /* in calls; the tree's tags allow no more */

enum treev_phase {
    TREEV_REFERENCE, /* the route in force is timed, */
    TREEV_TRIAL,     /* then the other, */
    TREEV_HOLD       /* and the faster is kept */
};

/* An epoch, in nanoseconds for each call. */
struct treev_sample {
    int64_t pace; /* of the whole loop */
    int64_t cost; /* the part of that in the calls, and at the agreement after them */
    int64_t ops;
};

struct treev_clock {
    /* The epoch: the calls from one agreement to the next. */
    enum treev_phase phase;
    enum treev_reason reason; /* why it is native, if it is */
    int64_t calls, timed;

    int64_t patience;       /* the calls before the first agreement */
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
    bool is_early; /* for a set-up */
    struct treev_readings readings;
};

/* For an operation's first call, after so many others in this epoch. No verdict covers that, so the
 * epoch ends soon. A new clock is zeroed, but for its patience. */
void treev_expect_operation(struct treev_clock *clock, int64_t calls_so_far);

/* Starts the next epoch. */
void treev_consult_clock(struct treev_clock *clock, const struct treev_evidence *evidence);

/* Makes the epoch native after all, because the set-up has failed. */
void treev_postpone_tree(struct treev_clock *clock);

#endif
