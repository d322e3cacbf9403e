#include "exchange.h"

#include <stdlib.h>

void treev_begin(struct treev_exchange *exchange, struct treev_channel *channel,
                 struct treev_call *call, bool scatter)
{
    struct treev_scratch *const scratch = &channel->scratch;
    const bool staged = channel->staging == TREEV_STAGED;
    /* Blocks too large for the ring have to go straight to a root, so then the choice is rank 0. */
    const int root = call->root >= 0 ? treev_position(&channel->nodes, call->root)
                     : staged        ? 0
                                     : TREEV_NO_ROOT;
    __builtin_prefetch(scratch->wire, 1);
    __builtin_prefetch(scratch->sizes, 1);
    __builtin_prefetch(scratch->partners, 1);
    __builtin_prefetch(channel->shape.node_start);
    *exchange = (struct treev_exchange){
        .channel = channel,
        .scratch = scratch,
        .ring = staged ? &channel->segment.ring : NULL,
        .call = call,
        .home = channel->home,
        .tree = {.shape = &channel->shape,
                 .root = root,
                 .inline_bytes = channel->tuning.inline_bytes,
                 /* Nothing can go straight to a root that has yet to be chosen. */
                 .direct_bytes =
                     root != TREEV_NO_ROOT ? channel->tuning.direct_bytes : TREEV_INFINITE,
                 .scatter = scatter,
                 .sizes = scratch->sizes,
                 .shared_bytes = staged ? channel->tuning.shared_bytes : 0,
                 .agents = staged && !scatter ? scratch->agents : NULL},
        .me = channel->me,
        .call_tag = (int)(++channel->calls % TREEV_CALL_TAGS),
        .partners = scratch->partners};
    exchange->joins =
        treev_partners(&channel->shape, exchange->tree.root, (struct treev_cube){0, call->ranks},
                       channel->me, scratch->partners);
}

struct treev_cube treev_own_cube(const struct treev_exchange *exchange, int64_t block_bytes)
{
    struct treev_cube cube = exchange->home;
    for (int join = 0; join < exchange->joins; join++) {
        const struct treev_cube joined = treev_join(cube, exchange->partners[join]);
        if (treev_fixed_root(joined, exchange->tree.root) != exchange->me ||
            treev_exceeds_limit(&exchange->tree, joined, treev_width(joined) * block_bytes))
            break;
        cube = joined;
    }
    return cube;
}

bool treev_expect_sizes(struct treev_exchange *exchange, struct treev_cube cube)
{
    struct treev_tree *const tree = &exchange->tree;
    if (treev_width(cube) > exchange->scratch->size_capacity) {
        struct treev_size *const sizes = malloc((size_t)treev_width(cube) * sizeof *sizes);
        if (!sizes)
            return treev_check(exchange, MPI_ERR_NO_MEM);
        free(tree->sizes);
        tree->sizes = exchange->scratch->sizes = sizes;
        exchange->scratch->size_capacity = treev_width(cube);
    }
    tree->base = cube.first;
    tree->bundled = 0;
    return true;
}

char *treev_try_to_take(struct treev_exchange *exchange, int64_t bytes)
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
