/* The regular gather and scatter. Every rank knows all sizes, and with equal sizes a fixed root is
 * as good a holder as any, so there is nothing to construct: one message of bare data per rank.
 * A cube that would be oversized is left in parts, which deal with the root itself. */
#include "regular.h"

#include "transfer.h"

static bool set_sizes(struct treev_channel *channel, struct treev_cube cube, int64_t bytes)
{
    if (!treev_expect_sizes(channel, cube))
        return false;
    for (int position = cube.first; position < cube.end; position++)
        treev_set_size(&channel->tree, position, bytes);
    return true;
}

static void serve_bundle(void *context, struct treev_cube part, struct treev_cube joined)
{
    struct treev_channel *const channel = context;
    (void)joined;
    if (channel->call->op == TREEV_GATHER)
        treev_receive_blocks(channel, &channel->call->all, treev_bundle(part), part.first);
    else
        treev_send_blocks(channel, &channel->call->all, treev_bundle(part), part.first);
}

static void act_as_root(struct treev_channel *channel, int64_t bytes)
{
    const struct treev_call *const call = channel->call;
    const struct treev_cube whole = {0, call->ranks};
    const bool gather = call->op == TREEV_GATHER;
    /* The buffers may overlap, so the own block is read first and written last. */
    if (gather && !treev_in_place(call)) {
        set_sizes(channel, treev_single(channel->me), treev_room(&call->own, call->rank));
        treev_copy_own(channel, &call->own, &call->all);
    }
    if (!set_sizes(channel, whole, bytes))
        return;
    for (int i = 0; i < channel->joins; i++)
        treev_visit_bundles(&channel->tree, channel->partners[gather ? i : channel->joins - 1 - i],
                            whole, serve_bundle, channel);
    treev_move_direct_blocks(channel, whole);
    treev_finish_all(channel);
    if (!gather)
        treev_copy_own(channel, &call->all, &call->own);
}

static void relay(struct treev_channel *channel, struct treev_cube cube, int children, int parent)
{
    const struct treev_tree *const tree = &channel->tree;
    const struct treev_buffer *const own = &channel->call->own;
    const bool gather = channel->call->op == TREEV_GATHER;
    char *const bundle = treev_take(channel, treev_bundle_bytes(tree, cube));
    if (!gather) {
        treev_receive_packed(channel, treev_bundle(cube), bundle, parent);
        treev_finish_all(channel);
    }
    for (int i = 0; i < children; i++) {
        const struct treev_cube part = channel->partners[gather ? i : children - 1 - i];
        char *const place = bundle ? bundle + treev_offset(tree, cube, part.first) : NULL;
        if (gather)
            treev_receive_packed(channel, treev_bundle(part), place, part.first);
        else
            treev_send_packed(channel, treev_bundle(part), place, part.first);
    }
    if (gather) {
        if (bundle)
            treev_pack(channel, own, treev_own_piece(channel), bundle);
        treev_finish_all(channel);
        treev_send_packed(channel, treev_bundle(cube), bundle, parent);
    } else if (!channel->lost) {
        treev_unpack(channel, own, treev_own_piece(channel), bundle);
    }
    treev_finish_all(channel);
    treev_give_back(channel, bundle);
}

static void act_as_holder(struct treev_channel *channel, int64_t bytes)
{
    const struct treev_tree *const tree = &channel->tree;
    const struct treev_cube cube = treev_own_cube(channel, bytes);
    int children = 0;
    while (treev_contains(cube, channel->partners[children].first))
        children++;
    const struct treev_cube joined = treev_join(cube, channel->partners[children]);
    const int parent = treev_exceeds_limit(tree, joined, treev_width(joined) * bytes)
                           ? tree->root
                           : treev_fixed_root(joined, tree->root);
    if (!set_sizes(channel, cube, bytes))
        return;
    if (treev_is_direct(tree, channel->me))
        treev_move_direct_blocks(channel, cube);
    else if (children)
        relay(channel, cube, children, parent);
    else if (channel->call->op == TREEV_GATHER)
        treev_send_blocks(channel, &channel->call->own, treev_bundle(cube), parent);
    else
        treev_receive_blocks(channel, &channel->call->own, treev_bundle(cube), parent);
}

void treev_regular(struct treev_channel *channel)
{
    const struct treev_call *const call = channel->call;
    const bool at_root = call->rank == call->root;
    const int64_t bytes = treev_room(at_root ? &call->all : &call->own, call->rank);
    if (!bytes)
        return;
    if (at_root)
        act_as_root(channel, bytes);
    else
        act_as_holder(channel, bytes);
    treev_finish_all(channel);
}
