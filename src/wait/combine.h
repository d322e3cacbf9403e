/* A reduction of a few numbers, each by a rule of its own. It is nonblocking underneath, so it can
 * be watched, and cannot match a blocking collective of the program's. */
#ifndef TREEV_COMBINE_H
#define TREEV_COMBINE_H

#include "wait.h"

enum treev_rule { TREEV_SUM, TREEV_MAX, TREEV_MIN };

/* A value has to lie within 2^62 of 0, but a sum may wrap around. */
struct treev_word {
    enum treev_rule rule;
    int64_t *value;
};

enum { TREEV_MOST_WORDS = 48 };

/* Replaces each value by its result over all ranks. Returns an MPI error code. */
int treev_combine(struct treev_waiter waiter, const struct treev_word *words, int count);

#endif
