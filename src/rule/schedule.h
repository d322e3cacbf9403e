/* When a communicator's ranks agree, as far as the clock does not say. */
#ifndef TREEV_SCHEDULE_H
#define TREEV_SCHEDULE_H

#include <stdbool.h>
#include <stdint.h>

/* In calls; the tree's tags allow no more from one agreement to the next. */
enum { TREEV_LONGEST_EPOCH = 16384 };

/* How many calls a communicator makes before its ranks first agree. */
int64_t treev_patience(int ranks, bool is_world);

/* Without the clock, agreements are at calls 1, 2, 4 and so on, and then at a fixed period. Returns
 * the number of the first after `call`. */
int64_t treev_next_agreement(int64_t call, int64_t longest_period);

/* A process counts the set-ups that were wasted on a brief communicator, less those that were not.
 * Each makes its later communicators wait longer for theirs. */

/* The calls that repay a set-up, if before it so many `calls` of the program's loop took `time`. */
int64_t treev_calls_to_repay(int64_t set_up_time, int64_t calls, int64_t time);

/* The count after another communicator has been freed. */
int treev_count_waste(int wasted, bool was_repaid);

/* Whether a communicator that has made so many calls is to wait for its set-up. */
bool treev_is_early(int wasted, int ranks, int64_t calls);

#endif
