/* One gather or scatter in progress on the tree. */
#ifndef TREEV_EXCHANGE_H
#define TREEV_EXCHANGE_H

#include "channel.h"

struct treev_exchange {
    struct treev_channel *channel;
    struct treev_scratch *scratch;
    struct treev_call *call;
    struct treev_tree tree;
    int me;                   /* this rank's position */
    struct treev_cube home;   /* the leaf that it is in */
    bool shares;              /* that is a node with shared memory, */
    struct treev_mover mover; /* whose root is its agent */
    int call_tag;
    size_t arena_used;
    int joins, transfer_count;
    const struct treev_cube *partners;
};

/* Finds this rank's partners, and its node's agent. */
void treev_begin(struct treev_exchange *exchange, struct treev_channel *channel,
                 struct treev_call *call);

/* Whether this rank plays its leaf's part in the tree. */
static inline bool treev_is_agent(const struct treev_exchange *exchange)
{
    return !exchange->shares || exchange->mover.root == exchange->mover.node->me;
}

static inline int treev_rank_of(const struct treev_exchange *exchange, int position)
{
    return treev_rank_at(&exchange->channel->nodes, position);
}

static inline int treev_position_of(const struct treev_exchange *exchange, int rank)
{
    return treev_position(&exchange->channel->nodes, rank);
}

static inline struct treev_waiter treev_waiter_for(const struct treev_exchange *exchange)
{
    return (struct treev_waiter){exchange->call, TREEV_MESSAGE, exchange->channel->comm};
}

/* The largest cube whose fixed root is this rank. Not for the root. */
struct treev_cube treev_own_cube(const struct treev_exchange *exchange);

/* Scratch memory until the end of the call; NULL, and the data counts as lost, if there is none. */
char *treev_take(struct treev_exchange *exchange, int64_t bytes);
void treev_give_back(struct treev_exchange *exchange, char *memory);

#endif
