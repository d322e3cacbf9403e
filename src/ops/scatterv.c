/* The scatters: the gather's tree run backwards, with no construction rounds. That is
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
 * With the node stage, a holder serves the ranks of its own node through shared memory. So a rank
 * waits for either its cell or a share, whichever the sizes have in store for it. */
#include "operation.h"
#include "transport/stage.h"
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

static void send_share(void *context, struct treev_cube part, struct treev_cube joined)
{
    const struct scatter *const scatter = context;
    struct treev_exchange *const exchange = scatter->exchange;
    const struct treev_tree *const tree = &exchange->tree;
    const int holder = treev_holder(tree, part);
    (void)joined;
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
            treev_visit_bundles(&exchange->tree, exchange->partners[join], scatter->cube,
                                send_share, scatter);
}

TREEV_HOT static void act_as_root(struct treev_exchange *exchange)
{
    const struct treev_call *const call = exchange->call;
    struct scatter scatter = {exchange, {0, call->ranks}, NULL};
    if (!treev_expect_sizes(exchange, scatter.cube))
        return;
    for (int position = 0; position < call->ranks; position++)
        treev_set_size(&exchange->tree, position,
                       treev_room(&call->all, treev_rank_of(exchange, position)));
    send_shares(&scatter);
    if (exchange->ring)
        treev_stage_at_root(exchange);
    treev_move_direct_blocks(exchange, scatter.cube);
    treev_finish_all(exchange);
    treev_copy_own(exchange, &call->all, &call->own); /* last, since it may overwrite the others */
}

static void act_as_holder(struct treev_exchange *exchange)
{
    const struct treev_tree *const tree = &exchange->tree;
    const struct treev_buffer *const own = &exchange->call->own;
    struct treev_parcel share;
    if (treev_contains(exchange->home, tree->root) || !treev_receive_share(exchange, &share)) {
        if (exchange->lost)
            return;
        treev_take_own_block(exchange);
        treev_move_direct_blocks(exchange, treev_single(exchange->me));
        treev_finish_all(exchange);
        return;
    }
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
    if (exchange->ring)
        treev_stage_bundle(exchange, share.cube, scatter.bundle);
    treev_move_direct_blocks(exchange, treev_single(exchange->me));
    if (scatter.bundle && !exchange->lost)
        treev_unpack(exchange, own, treev_bundle(treev_single(exchange->me)),
                     scatter.bundle + treev_offset(tree, share.cube, exchange->me));
    treev_finish_all(exchange);
    treev_give_back(exchange, scatter.bundle);
}

TREEV_HOT static void on_tree(struct treev_exchange *exchange)
{
    if (exchange->me == exchange->tree.root)
        act_as_root(exchange);
    else if (!exchange->tree.skips_empty || treev_room(&exchange->call->own, exchange->call->rank))
        act_as_holder(exchange);
}

const struct treev_operation treev_scatter_operation = {treev_inspect_regular, treev_call_mpi,
                                                        on_tree, treev_call_mpi};
const struct treev_operation treev_scatterv_operation = {treev_inspect_irregular, treev_call_mpi,
                                                         on_tree, treev_call_mpi};
