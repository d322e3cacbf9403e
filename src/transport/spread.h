/* An all-gather of bytes among some ranks, its peers, in place. Each keeps the parts in order from
 * its own on, and after round k has the first 2^k (Bruck's scheme). So it takes log2(peers) rounds
 * of one message each way, and each byte reaches a peer once. */
#ifndef TREEV_SPREAD_H
#define TREEV_SPREAD_H

#include "wait/wait.h"

struct treev_spread {
    char *data;
    int peers;
    int longest;    /* message that a peer can send; there is room for it behind any part */
    int mark_bytes; /* at the start of each part, which are to be the same in all */
    const void *context;
    /* Both count the peers from this one. The start of part `peers` is the end. */
    int (*rank_of)(const void *context, int peer);
    int (*start_of)(const void *context, int peer);
};

/* A peer that comes spoilt, or gets a message with another length or mark than it expects, sends
 * empty ones from then on. So in the end all are spoilt, or none. Returns the first error. */
int treev_spread(struct treev_waiter waiter, const struct treev_spread *spread, bool *is_spoilt);

#endif
