/* What one rank measures of a communicator's calls between two agreements. No MPI here.
 * Times are nanoseconds, from a clock that may stand still or jump either way. */
#ifndef TREEV_STOPWATCH_H
#define TREEV_STOPWATCH_H

#include "sizes.h"

enum { TREEV_TIME_BITS = 40 }; /* anything longer counts as 18 minutes */

struct treev_stopwatch {
    int64_t met;     /* when this rank left the last meeting: a greeting, agreement or set-up */
    int64_t latency; /* of the last agreement, from when the last rank came */

    /* Of the timed calls. */
    int64_t calls, by_flow[TREEV_TO_ALL + 1];
    int64_t inside, longest, first_entry, last_exit;
    int64_t weighed, work;           /* of those whose counts this rank had */
    int64_t service[TREEV_OP_COUNT]; /* the shortest that it served; 0 if none */
    uint16_t
        gaps[TREEV_TIME_BITS + 1]; /* the times between them, counted by their length in bits */
};

/* An agreement takes the maximum of each over the ranks, so a negated one gives the minimum. */
struct treev_readings {
    int64_t arrival, negated_arrival; /* at this agreement, counted from the last meeting */
    int64_t latency;
    int64_t calls, inside, negated_outside; /* the timed calls; in them; the rest of the epoch */
    int64_t span;                           /* from the first of them on, without the longest */
    int64_t gap, negated_mean_gap;          /* seven gaps in eight are no longer than `gap` */
    int64_t negated_service;
    int64_t work;       /* of a mean call */
    int64_t roundtrips; /* calls, or pairs of them, that make each rank wait for all */
};

/* `load` is NULL on a rank without all counts. It `serves` a native call that the thresholds would
 * give to the tree. */
void treev_time_call(struct treev_stopwatch *watch, enum treev_op op, int64_t entry, int64_t exit,
                     const struct treev_load *load, bool serves);

struct treev_readings treev_read_stopwatch(const struct treev_stopwatch *watch, int64_t arrival);

/* For the next epoch. The agreement's reduction took from `start` until `now`. */
void treev_restart_stopwatch(struct treev_stopwatch *watch, const struct treev_readings *agreed,
                             int64_t start, int64_t now);

#endif
