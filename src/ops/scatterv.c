/* The scatters. On one node the root writes all lanes and each rank reads its own: O(1) work for a
 * rank, O(p) for the root, and two copies of each byte.
 *
 * Otherwise they are the gather's tree run backwards, with no construction rounds. That is
 * one message per non-empty rank while bundles are inline, and otherwise two.
 *
 * The root knows every size, so it knows the holder of each subcube that joins it. It sends that
 * holder a share: the subcube's sizes, with or ahead of its bundle. The last subcube to join is
 * the deepest, and is served first. Direct blocks go out at the end.
 *
 * Any other rank with room for data waits for one share, from a rank it cannot name. The sizes
 * tell it which subcubes it has to serve in the same way, and whether its own block is in the
 * bundle or comes from the root. In MPI_Scatterv, a rank with no room leaves at once, and is never
 * a holder. In MPI_Scatter all take part, since programs give receive counts that differ from the
 * root's.
 *
 * With shared memory, only a node's agent plays these roles, with or without a block of its own:
 * the root on its own node, and the first rank on any other. The rest read their lanes. */
#include "operation.h"
#include "rooted.h"
#include "transport/transfer.h"

#include <string.h>

/* Bundles that share a link all arrive late, the deep subtrees' too. One of this size fills the
 * link by itself, so the next waits for it. */
enum { FILLS_THE_LINK = 128 * 1024 };

struct scatter {
    struct treev_exchange *exchange;
    struct treev_cube cube; /* the one that this rank holds */
    char *bundle;           /* its data, except at the root */
};

/* An oversized cube's parts get shares of their own. */
static void send_share(const struct scatter *scatter, struct treev_cube part)
{
    struct treev_exchange *const exchange = scatter->exchange;
    const struct treev_tree *const tree = &exchange->tree;
    if (treev_is_oversized(tree, part)) {
        const int split = treev_split(tree->shape, tree->root, part);
        send_share(scatter, (struct treev_cube){part.first, split});
        send_share(scatter, (struct treev_cube){split, part.end});
        return;
    }
    const int holder = treev_holder(tree, part);
    if (holder == TREEV_NOBODY)
        return;
    const bool at_root = exchange->me == tree->root;
    const int64_t bytes = treev_bundle_bytes(tree, part);
    const char *const source =
        scatter->bundle ? scatter->bundle + treev_offset(tree, scatter->cube, part.first) : NULL;
    char *const data = treev_open_parcel(exchange, part, holder);
    if (treev_is_inline(tree, part)) {
        if (at_root)
            treev_pack(exchange, &exchange->call->all, treev_bundle(part), data);
        else if (source)
            memcpy(data, source, (size_t)bytes);
        treev_send_parcel(exchange, data, bytes, holder, exchange->call_tag);
        return;
    }
    treev_send_parcel(exchange, data, 0, holder, exchange->call_tag);
    if (at_root)
        treev_send_blocks(exchange, &exchange->call->all, treev_bundle(part), holder);
    else
        treev_send_packed(exchange, treev_bundle(part), source, holder);
    if (bytes >= FILLS_THE_LINK)
        treev_finish_all(exchange);
}

static void send_shares(struct scatter *scatter)
{
    struct treev_exchange *const exchange = scatter->exchange;
    for (int join = exchange->joins - 1; join >= 0; join--)
        if (treev_contains(scatter->cube, exchange->partners[join].first))
            send_share(scatter, exchange->partners[join]);
}

TREEV_HOT static void act_as_root(struct treev_exchange *exchange)
{
    struct treev_call *const call = exchange->call;
    struct scatter scatter = {exchange, {0, call->ranks}, NULL};
    for (int position = 0; position < call->ranks; position++)
        treev_set_size(&exchange->tree, position,
                       treev_room(&call->all, treev_rank_of(exchange, position)));
    send_shares(&scatter);
    if (exchange->shares)
        treev_move_blocks(&exchange->mover, &call->all);
    treev_move_direct_blocks(exchange, scatter.cube);
}

static void serve(struct treev_exchange *exchange, struct treev_parcel share)
{
    const struct treev_tree *const tree = &exchange->tree;
    const struct treev_buffer *const own = &exchange->call->own;
    struct scatter scatter = {exchange, share.cube, NULL};
    const int64_t bytes = treev_bundle_bytes(tree, share.cube);
    if (treev_is_inline(tree, share.cube)) {
        /* Off the wire, which the shares to be sent will overwrite. */
        if (share.data && (scatter.bundle = treev_take(exchange, bytes)))
            memcpy(scatter.bundle, share.data, (size_t)bytes);
    } else if (treev_width(share.cube) == 1) {
        treev_receive_blocks(exchange, own, treev_bundle(share.cube), share.sender);
    } else {
        scatter.bundle = treev_take(exchange, bytes);
        treev_receive_packed(exchange, treev_bundle(share.cube), scatter.bundle, share.sender);
        treev_finish_all(exchange);
    }
    send_shares(&scatter);
    if (scatter.bundle || exchange->shares)
        treev_move_home(exchange,
                        scatter.bundle
                            ? scatter.bundle + treev_offset(tree, share.cube, exchange->home.first)
                            : NULL);
    treev_finish_all(exchange);
    treev_give_back(exchange, scatter.bundle);
}

static void act_as_holder(struct treev_exchange *exchange)
{
    struct treev_parcel share;
    if (!treev_receive_share(exchange, &share))
        return;
    if (exchange->call->has_fault && treev_room(&exchange->call->own, 0) &&
        !treev_block_bytes(&exchange->tree, exchange->me))
        treev_miss(exchange->call);
    treev_move_direct_blocks(exchange, treev_single(exchange->me));
    serve(exchange, share);
}

/* Of a direct block, the lane carries only the size. That block has to be received even if it has
 * no room, unless this is MPI_Scatterv, where the native call would not receive it either. */
static void act_as_member(struct treev_exchange *exchange)
{
    const struct treev_call *const call = exchange->call;
    const int member = exchange->mover.node->me;
    if (call->op == TREEV_SCATTERV && !call->has_fault && !treev_room(&call->own, 0))
        return;
    treev_forget_sizes(&exchange->tree, exchange->me);
    treev_set_size(&exchange->tree, exchange->me, treev_await_size(&exchange->mover, member));
    treev_move_block(&exchange->mover, member, &call->own);
    treev_move_direct_blocks(exchange, treev_single(exchange->me));
}

static void scatter_on_tree(struct treev_channel *channel, struct treev_call *call)
{
    struct treev_exchange exchange;
    treev_begin(&exchange, channel, call);
    if (exchange.me == exchange.tree.root)
        act_as_root(&exchange);
    else if (!treev_is_agent(&exchange))
        act_as_member(&exchange);
    else if (!exchange.tree.skips_empty || treev_room(&call->own, 0))
        act_as_holder(&exchange);
    treev_end(&exchange);
}

static inline void scatter_on_node(struct treev_channel *channel, struct treev_call *call)
{
    struct treev_mover mover;
    treev_begin_moving(&mover, &channel->node, &channel->packer, call, call->root);
    if (call->rank == call->root)
        treev_move_blocks(&mover, &call->all);
    else
        treev_move_block(&mover, call->rank, &call->own);
    treev_end_moving(&mover);
}

TREEV_HOT static void play(struct treev_channel *channel, struct treev_call *call)
{
    if (treev_is_on_node(channel))
        scatter_on_node(channel, call);
    else
        scatter_on_tree(channel, call);
    if (call->rank == call->root) /* last, since it may overwrite the others */
        treev_copy_own(&channel->packer, call, &call->all, &call->own);
}

TREEV_HOT static enum treev_reason run(struct treev_channel *channel, struct treev_call *call)
{
    return treev_run_rooted(channel, call, play);
}

const struct treev_operation treev_scatter_operation = {treev_inspect_regular, treev_call_mpi, run,
                                                        treev_call_mpi};
const struct treev_operation treev_scatterv_operation = {treev_inspect_irregular, treev_call_mpi,
                                                         run, treev_call_mpi};
