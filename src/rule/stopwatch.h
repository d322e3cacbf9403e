/* What one rank measures of a communicator's calls in an epoch, from one agreement to the next.
 * Times are nanoseconds, from a clock that may stand still or jump either way. */
#ifndef TREEV_STOPWATCH_H
#define TREEV_STOPWATCH_H

#include "base/arithmetic.h"
#include "base/operations.h"

struct treev_stopwatch {
    bool is_running; /* since an agreement */
    int64_t start;   /* the end of that, or else the start of the first timed call */

    /* Of the timed calls. */
    int64_t calls;
    int64_t ops; /* a bit for each operation among them */
    int64_t last_exit;
    int64_t inside; /* the time in them */
    int64_t gaps;   /* between them, */
    int64_t pauses; /* and between bursts of them */

    /* Of the last reduction. */
    int64_t took; /* this rank */
    int64_t lag;  /* after the last rank had come */
};

/* One rank's times, and after an agreement the longest or shortest of any rank. */
struct treev_readings {
    int64_t longest_span, shortest_span; /* of the epoch, up to the rank's arrival */
    int64_t longest_busy;                /* the span without pauses */
    int64_t longest_gaps;
    int64_t shortest_outside; /* the span without the calls */
    int64_t shortest_took, longest_lag;
    int64_t ops;
};

void treev_time_call(struct treev_stopwatch *watch, enum treev_op op, int64_t entry, int64_t exit);

/* For an epoch of so many calls. Those that were not timed count as like those that were. */
struct treev_readings treev_stop_stopwatch(struct treev_stopwatch *watch, int64_t calls,
                                           int64_t arrival);

/* For the next epoch. The agreement's reduction took from `start` until `now`. */
void treev_restart_stopwatch(struct treev_stopwatch *watch, const struct treev_readings *agreed,
                             int64_t start, int64_t now);

/* These keep within bounds that cannot overflow. Floating point could differ between ranks. */
int64_t treev_elapsed(int64_t from, int64_t to);
int64_t treev_add_times(int64_t a, int64_t b);
int64_t treev_scale(int64_t value, int64_t times, int64_t over);

#endif
