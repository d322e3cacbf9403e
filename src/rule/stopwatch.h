/* What one rank measures of a communicator's calls between two agreements. No MPI here.
 * Times are nanoseconds, from a clock that may stand still or jump either way. */
#ifndef TREEV_STOPWATCH_H
#define TREEV_STOPWATCH_H

#include "sizes.h"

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
    int64_t gaps,
        negated_outside; /* the part that was not in the calls: without pauses, and with */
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

#endif
