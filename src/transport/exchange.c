#include "exchange.h"

#include <stdlib.h>

TREEV_HOT void treev_begin(struct treev_exchange *exchange, struct treev_channel *channel,
                           struct treev_call *call)
{
    struct treev_scratch *const scratch = channel->scratch;
    const bool shares = channel->sharing == TREEV_SHARED;
    const struct treev_cube home = channel->home;
    /* Blocks too large for a lane have to go straight to a root, so then the choice is rank 0. */
    const int root = call->root >= 0 ? treev_position(&channel->nodes, call->root)
                     : shares        ? 0
                                     : TREEV_NO_ROOT;
    /* Nothing can go straight to a root that has yet to be chosen. */
    const int64_t direct_bytes =
        root != TREEV_NO_ROOT ? channel->tuning.direct_bytes : TREEV_INFINITE;
    *exchange = (struct treev_exchange){
        .channel = channel,
        .scratch = scratch,
        .call = call,
        .tree = {.shape = &channel->shape,
                 .root = root,
                 .inline_bytes = channel->tuning.inline_bytes,
                 .direct_bytes = direct_bytes,
                 .largest_bundled = shares ? channel->node.lanes->limit : direct_bytes,
                 .scatter = treev_flow_of(call->op) == TREEV_FROM_ROOT,
                 .skips_empty = call->op == TREEV_SCATTERV && !shares,
                 .sizes = scratch->sizes},
        .me = channel->me,
        .home = home,
        .shares = shares,
        .call_tag = (int)(++channel->exchanges % TREEV_CALL_TAGS),
        .partners = scratch->partners};
    if (shares)
        treev_begin_moving(&exchange->mover, &channel->node, &channel->packer, call,
                           treev_fixed_root(home, root) - home.first);
    if (root != channel->last_root && treev_is_agent(exchange)) {
        channel->joins = treev_partners(&channel->shape, root, (struct treev_cube){0, call->ranks},
                                        channel->me, scratch->partners);
        channel->last_root = root;
    }
    exchange->joins = channel->joins;
}

struct treev_cube treev_own_cube(const struct treev_exchange *exchange)
{
    struct treev_cube cube = exchange->home;
    for (int join = 0; join < exchange->joins; join++) {
        const struct treev_cube joined = treev_join(cube, exchange->partners[join]);
        if (treev_fixed_root(joined, exchange->tree.root) != exchange->me)
            break;
        cube = joined;
    }
    return cube;
}

char *treev_take(struct treev_exchange *exchange, int64_t bytes)
{
    if ((size_t)bytes < TREEV_ARENA_BYTES - exchange->arena_used) {
        exchange->arena_used += (size_t)bytes;
        return exchange->scratch->arena + exchange->arena_used - bytes;
    }
    char *const memory = malloc((size_t)bytes);
    if (!memory)
        treev_lose(exchange->call, MPI_ERR_NO_MEM);
    return memory;
}

void treev_give_back(struct treev_exchange *exchange, char *memory)
{
    if ((uintptr_t)memory - (uintptr_t)exchange->scratch->arena >= TREEV_ARENA_BYTES)
        free(memory);
}
