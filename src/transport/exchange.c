#include "exchange.h"

#include <stdlib.h>

TREEV_HOT void treev_begin(struct treev_exchange *exchange, struct treev_channel *channel,
                           struct treev_call *call, bool scatter)
{
    struct treev_scratch *const scratch = &channel->scratch;
    const bool staged = channel->staging == TREEV_STAGED;
    /* Blocks too large for the ring have to go straight to a root, so then the choice is rank 0. */
    const int root = call->root >= 0 ? treev_position(&channel->nodes, call->root)
                     : staged        ? 0
                                     : TREEV_NO_ROOT;
    __builtin_prefetch(scratch->sizes, 1);
    if (root == channel->me && staged)
        treev_ring_prefetch(&channel->ring, scatter);
    if (root != channel->last_root)
        channel->joins = treev_partners(&channel->shape, root, (struct treev_cube){0, call->ranks},
                                        channel->me, scratch->partners);
    channel->last_root = root;
    *exchange = (struct treev_exchange){
        .channel = channel,
        .scratch = scratch,
        .ring = staged ? &channel->ring : NULL,
        .call = call,
        .home = channel->home,
        .tree = {.shape = &channel->shape,
                 .root = root,
                 .inline_bytes = channel->tuning.inline_bytes,
                 /* Nothing can go straight to a root that has yet to be chosen. */
                 .direct_bytes =
                     root != TREEV_NO_ROOT ? channel->tuning.direct_bytes : TREEV_INFINITE,
                 .scatter = scatter,
                 .skips_empty = call->op == TREEV_SCATTERV,
                 .sizes = scratch->sizes,
                 .shared_bytes = staged ? channel->tuning.shared_bytes : 0,
                 .agents = staged && !scatter ? scratch->agents : NULL},
        .me = channel->me,
        .call_tag = (int)(++channel->calls % TREEV_CALL_TAGS),
        .joins = channel->joins,
        .partners = scratch->partners};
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

TREEV_HOT bool treev_expect_sizes(struct treev_exchange *exchange, struct treev_cube cube)
{
    struct treev_tree *const tree = &exchange->tree;
    if (treev_width(cube) > exchange->scratch->size_capacity) {
        struct treev_size *const sizes = malloc((size_t)treev_width(cube) * sizeof *sizes);
        if (!sizes) {
            treev_lose(exchange, MPI_ERR_NO_MEM);
            return false;
        }
        free(tree->sizes);
        tree->sizes = exchange->scratch->sizes = sizes;
        exchange->scratch->size_capacity = treev_width(cube);
    }
    tree->base = cube.first;
    tree->bundled = 0;
    return true;
}

TREEV_HOT char *treev_try_to_take(struct treev_exchange *exchange, int64_t bytes)
{
    if ((size_t)bytes >= TREEV_ARENA_BYTES - exchange->arena_used)
        return NULL;
    exchange->arena_used += (size_t)bytes;
    return exchange->scratch->arena + exchange->arena_used - bytes;
}

char *treev_take(struct treev_exchange *exchange, int64_t bytes)
{
    char *const spare = treev_try_to_take(exchange, bytes);
    char *const memory = spare ? spare : malloc((size_t)bytes + 1);
    if (!memory)
        treev_lose(exchange, MPI_ERR_NO_MEM);
    return memory;
}

void treev_give_back(struct treev_exchange *exchange, char *memory)
{
    if ((uintptr_t)memory - (uintptr_t)exchange->scratch->arena >= TREEV_ARENA_BYTES)
        free(memory);
}
