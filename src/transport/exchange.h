/* One call in progress on a channel. */
#ifndef TREEV_EXCHANGE_H
#define TREEV_EXCHANGE_H

#include "channel.h"

struct treev_exchange {
    const struct treev_channel *channel;
    struct treev_scratch *scratch;
    struct treev_ring *ring; /* NULL without the node stage */
    struct treev_call *call;
    struct treev_tree tree;
    int me;                 /* this rank's position */
    struct treev_cube home; /* the leaf that it is in */
    int call_tag;
    int error;
    bool lost; /* some data did not reach this rank, so it passes none on */
    size_t arena_used;
    int joins, transfer_count, early_count;
    const struct treev_cube *partners;
};

/* Numbers the call, and finds this rank's partners. */
void treev_begin(struct treev_exchange *exchange, struct treev_channel *channel,
                 struct treev_call *call, bool scatter);

static inline void treev_end(const struct treev_exchange *exchange)
{
    if (exchange->ring)
        treev_ring_finish(exchange->ring);
}

static inline int treev_rank_of(const struct treev_exchange *exchange, int position)
{
    return treev_rank_at(&exchange->channel->nodes, position);
}

static inline int treev_position_of(const struct treev_exchange *exchange, int rank)
{
    return treev_position(&exchange->channel->nodes, rank);
}

static inline struct treev_waiter treev_waiter_for(const struct treev_exchange *exchange,
                                                   enum treev_awaited awaited)
{
    return (struct treev_waiter){exchange->call, awaited, exchange->channel->comm};
}

/* The largest cube whose fixed root is this rank. Not for the root. */
struct treev_cube treev_own_cube(const struct treev_exchange *exchange);

/* Keeps a call's first error. */
static inline bool treev_check(struct treev_exchange *exchange, int error)
{
    if (exchange->error == MPI_SUCCESS)
        exchange->error = error;
    return error == MPI_SUCCESS;
}

static inline void treev_lose(struct treev_exchange *exchange, int error)
{
    treev_check(exchange, error);
    exchange->lost = true;
}

static inline void treev_truncate(struct treev_exchange *exchange, int rank, int64_t bytes,
                                  int64_t excess)
{
    if (exchange->error == MPI_SUCCESS)
        exchange->call->truncation = (struct treev_truncation){rank, bytes, excess};
    treev_check(exchange, MPI_ERR_TRUNCATE);
}

/* Forgets the sizes known so far, and makes room for those of `cube`. */
bool treev_expect_sizes(struct treev_exchange *exchange, struct treev_cube cube);

/* Scratch memory until the end of the call; NULL, and the data counts as lost, if there is none. */
char *treev_take(struct treev_exchange *exchange, int64_t bytes);
void treev_give_back(struct treev_exchange *exchange, char *memory);

/* Only from the arena, so it need not be given back; NULL is no loss. */
char *treev_try_to_take(struct treev_exchange *exchange, int64_t bytes);

#endif
