/* What one rank measures of an operation's calls between two agreements. No MPI here.
 * Times are nanoseconds, from a clock that may stand still or jump either way. */
#ifndef TREEV_STOPWATCH_H
#define TREEV_STOPWATCH_H

#include <stdbool.h>
#include <stdint.h>

enum { TREEV_TIME_BITS = 40 }; /* anything longer counts as 18 minutes */

struct treev_stopwatch {
    int64_t calls, inside, first_entry, last_exit;
    int64_t agreeing; /* the last agreement's second reduction, which all ranks began together */
    bool is_running;  /* since last_exit: all time until the first timed call counts as inside */
    int64_t service;  /* 0 if there was no such call */
    uint16_t
        gaps[TREEV_TIME_BITS + 1]; /* the times between calls, counted by their length in bits */
};

/* An agreement takes the maximum of each over the ranks. */
struct treev_readings {
    int64_t busy;               /* in the calls, and then waiting for the other ranks */
    int64_t wait, negated_wait; /* that wait alone */
    int64_t agreeing;
    int64_t span;            /* from the first call to the agreement */
    int64_t gap;             /* between two calls; three in four are no longer */
    int64_t negated_service; /* the shortest call that `serves` */
};

/* For the epoch after an agreement, whose second reduction has just ended. */
struct treev_stopwatch treev_new_stopwatch(int64_t reduction_start, int64_t now, bool is_running);

/* `serves`: this rank was the root of a native call that the thresholds would give to the tree. */
void treev_time_call(struct treev_stopwatch *watch, int64_t entry, int64_t exit, bool serves);

/* The two times are when this rank came to the agreement, and when it knew that all had. */
struct treev_readings treev_read_stopwatch(const struct treev_stopwatch *watch, int64_t arrival,
                                           int64_t departure);

#endif
