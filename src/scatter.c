/* The irregular scatter: the gather's tree run backwards, with no construction rounds. That is
 * one message per non-empty rank while bundles are inline, and otherwise two.
 *
 * The root knows every size, so it knows the holder of each subcube that joins it. It sends that
 * holder a share: the subcube's sizes, with or ahead of its bundle. The last subcube to join is
 * the deepest, and is served first. Direct blocks go out at the end.
 *
 * Any other rank with room for data waits for one share, from a rank it cannot name. The sizes
 * tell it which subcubes it has to serve in the same way, and whether its own block is in the
 * bundle or comes from the root. A rank with no room leaves at once, and is never a holder. */
#include "scatter.h"

#include "transfer.h"

#include <string.h>

/* Bundles that share a link all arrive late, the deep subtrees' too. One of this size fills the
 * link by itself, so the next waits for it. */
enum { FILLS_THE_LINK = 128 * 1024 };

struct scatter {
    struct treev_channel *channel;
    struct treev_cube cube; /* the one that this rank holds */
    char *bundle;           /* its data, except at the root */
};

static void send_share(void *context, struct treev_cube part, struct treev_cube joined)
{
    const struct scatter *const scatter = context;
    struct treev_channel *const channel = scatter->channel;
    const struct treev_tree *const tree = &channel->tree;
    const int holder = treev_holder(tree, part);
    (void)joined;
    if (holder == TREEV_NOBODY)
        return;
    const bool at_root = channel->me == tree->root;
    const int64_t bytes = treev_bundle_bytes(tree, part);
    const char *const source =
        scatter->bundle ? scatter->bundle + treev_offset(tree, scatter->cube, part.first) : NULL;
    char *const data = treev_open_parcel(channel, part, holder);
    if (treev_is_inline(tree, part)) {
        if (at_root)
            treev_pack(channel, &channel->call->all, treev_bundle(part), data);
        else if (source)
            memcpy(data, source, (size_t)bytes);
        treev_send_parcel(channel, data, bytes, holder, channel->call_tag);
        return;
    }
    treev_send_parcel(channel, data, 0, holder, channel->call_tag);
    if (at_root)
        treev_send_blocks(channel, &channel->call->all, treev_bundle(part), holder);
    else
        treev_send_packed(channel, treev_bundle(part), source, holder);
    if (bytes >= FILLS_THE_LINK)
        treev_finish_all(channel);
}

static void send_shares(struct scatter *scatter)
{
    struct treev_channel *const channel = scatter->channel;
    for (int join = channel->joins - 1; join >= 0; join--)
        if (treev_contains(scatter->cube, channel->partners[join].first))
            treev_visit_bundles(&channel->tree, channel->partners[join], scatter->cube, send_share,
                                scatter);
}

static void act_as_root(struct treev_channel *channel)
{
    const struct treev_call *const call = channel->call;
    struct scatter scatter = {channel, {0, call->ranks}, NULL};
    if (!treev_expect_sizes(channel, scatter.cube))
        return;
    for (int position = 0; position < call->ranks; position++)
        treev_set_size(&channel->tree, position,
                       treev_room(&call->all, treev_rank_at(&channel->nodes, position)));
    send_shares(&scatter);
    treev_move_direct_blocks(channel, scatter.cube);
    treev_finish_all(channel);
    treev_copy_own(channel, &call->all, &call->own); /* last, since it may overwrite the others */
}

static void act_as_holder(struct treev_channel *channel)
{
    const struct treev_tree *const tree = &channel->tree;
    const struct treev_buffer *const own = &channel->call->own;
    struct treev_delivery share;
    if (!treev_receive_share(channel, &share))
        return;
    struct scatter scatter = {channel, share.cube, NULL};
    const int64_t bytes = treev_bundle_bytes(tree, share.cube);
    if (treev_is_inline(tree, share.cube)) {
        /* Off the wire, which the shares to be sent will overwrite. */
        if (share.data && (scatter.bundle = treev_take(channel, bytes)))
            memcpy(scatter.bundle, share.data, (size_t)bytes);
    } else if (treev_width(share.cube) == 1) {
        treev_receive_blocks(channel, own, treev_bundle(share.cube), share.sender);
    } else {
        scatter.bundle = treev_take(channel, bytes);
        treev_receive_packed(channel, treev_bundle(share.cube), scatter.bundle, share.sender);
        treev_finish_all(channel);
    }
    send_shares(&scatter);
    treev_move_direct_blocks(channel, treev_single(channel->me));
    if (scatter.bundle && !channel->lost)
        treev_unpack(channel, own, treev_bundle(treev_single(channel->me)),
                     scatter.bundle + treev_offset(tree, share.cube, channel->me));
    treev_finish_all(channel);
    treev_give_back(channel, scatter.bundle);
}

void treev_scatter(struct treev_channel *channel)
{
    if (channel->me == channel->tree.root)
        act_as_root(channel);
    else if (treev_room(&channel->call->own, channel->call->rank))
        act_as_holder(channel);
}
