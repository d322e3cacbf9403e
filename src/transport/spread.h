/* An all-gather of bytes among some ranks, its peers, in place. After round k each has the parts of
 * the 2^k peers from itself on (Bruck's scheme), so it takes log2(peers) rounds, and each byte
 * reaches a peer once. */
#ifndef TREEV_SPREAD_H
#define TREEV_SPREAD_H

#include "wait.h"

struct treev_spread {
    char *data;
    int peers, me;
    const void *context;
    int (*rank_of)(const void *context, int peer);
    int64_t (*start_of)(const void *context, int peer); /* of `peers`: the end, below 2 GiB */
};

/* A peer that comes with an error, or meets one, sends empty messages from then on, which passes an
 * error on to all that lack something. Returns the first. */
int treev_spread(struct treev_waiter waiter, const struct treev_spread *spread, int error);

#endif
