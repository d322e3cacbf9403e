/* The scatter on the tree is the gather's run backwards, with no construction rounds. That is one
 * message per agent while bundles are inline, and otherwise two.
 *
 * The root knows every size, so it knows the holder of each subcube that joins it. It sends that
 * holder a share: the subcube's sizes, with or ahead of its bundle. The last subcube to join is
 * the deepest, and is served first. Direct blocks go out at the end.
 *
 * Any other agent waits for one share, from a rank it cannot name. The sizes tell it which subcubes
 * it has to serve in the same way, and whether its own block is in the bundle or comes from the
 * root. It does so even with a receive count of 0, which the root cannot know of. */
#include "exchange.h"

/* Bundles that share a link all arrive late, the deep subtrees' too. One of this size fills the
 * link by itself, so the next waits for it. */
enum { FILLS_THE_LINK = 128 * 1024 };

struct scatter {
    struct treev_exchange *exchange;
    struct treev_cube cube; /* the one that this rank holds */
    const char *bundle;     /* its data, except at the root */
};

/* NULL at the root, or if the data is lost. */
static const char *data_of(const struct scatter *scatter, int position)
{
    return scatter->bundle && !scatter->exchange->call->is_lost
               ? scatter->bundle + treev_offset(&scatter->exchange->tree, scatter->cube, position)
               : NULL;
}

TREEV_HOT static char *pack(struct treev_exchange *exchange, struct treev_cube part, char *bundle)
{
    const struct treev_buffer *const all = &exchange->call->all;
    char *place = bundle;
    for (int position = part.first; bundle && position < part.end; position++) {
        const int64_t bytes = treev_bundled_bytes(&exchange->tree, position);
        treev_pack(exchange->call, all, treev_displ(all, treev_rank_of(exchange, position)), bytes,
                   place);
        place += bytes;
    }
    return bundle;
}

/* An oversized cube's parts get shares of their own. */
static void send_share(void *context, struct treev_cube part, struct treev_cube joined)
{
    const struct scatter *const scatter = context;
    struct treev_exchange *const exchange = scatter->exchange;
    const struct treev_tree *const tree = &exchange->tree;
    const bool at_root = exchange->net->me == tree->root, is_inline = treev_is_inline(tree, part);
    const int holder = treev_holder(tree, part);
    const int64_t bytes = treev_bundle_bytes(tree, part);
    const char *const source = data_of(scatter, part.first);
    char *const data = treev_open_parcel(exchange, part, holder);
    (void)joined;
    if (is_inline && at_root)
        pack(exchange, part, data);
    else if (is_inline && source)
        memcpy(data, source, (size_t)bytes);
    treev_send_parcel(exchange, data, is_inline ? bytes : 0, holder, exchange->call_tag);
    if (is_inline)
        return;
    if (!at_root)
        treev_send_bundle(exchange, part, source, holder);
    else if (!treev_move_in_place(exchange, &exchange->call->all, part, holder, false))
        treev_send_bundle(exchange, part, pack(exchange, part, treev_take(exchange, bytes)),
                          holder);
    if (bytes >= FILLS_THE_LINK)
        treev_finish_messages(exchange->call);
}

static void send_shares(struct scatter *scatter)
{
    const struct treev_net *const net = scatter->exchange->net;
    for (int join = net->joins - 1; join >= 0; join--)
        if (treev_contains(scatter->cube, net->partners[join].first))
            treev_visit_bundles(&scatter->exchange->tree, net->partners[join], scatter->cube,
                                send_share, scatter);
}

TREEV_HOT static void act_as_root(struct treev_exchange *exchange)
{
    struct treev_call *const call = exchange->call;
    const struct treev_net *const net = exchange->net;
    bool has_direct = false;
    for (int position = 0; position < call->ranks; position++) {
        const struct treev_block block = treev_block_of(
            call, &call->all, treev_rank_of(exchange, position), net->largest_carried);
        treev_set_size(&exchange->tree, position, block);
        has_direct |= block.way == TREEV_DIRECT;
    }
    send_shares(&(struct scatter){exchange, {0, call->ranks}, NULL});
    for (int position = 0; has_direct && position < call->ranks; position++)
        if (treev_block_at(&exchange->tree, position).way == TREEV_DIRECT &&
            !treev_contains(net->home, position))
            treev_send_direct(call, &call->all, treev_rank_of(exchange, position));
}

static const char *act_as_holder(struct treev_exchange *exchange)
{
    const struct treev_net *const net = exchange->net;
    struct treev_call *const call = exchange->call;
    struct treev_parcel share;
    const bool has_share =
        treev_receive_parcel(exchange, MPI_ANY_SOURCE, exchange->call_tag, &share);
    for (int member = 1; member < treev_width(net->home); member++)
        exchange->others->blocks[member] = has_share
                                               ? treev_block_at(&exchange->tree, net->me + member)
                                               : (struct treev_block){1, TREEV_LOST};
    if (!has_share)
        return NULL;
    struct scatter scatter = {exchange, share.cube, treev_keep_bundle(exchange, &share)};
    if (!treev_is_inline(&exchange->tree, share.cube) &&
        !(treev_width(share.cube) == 1 &&
          treev_move_in_place(exchange, &call->own, share.cube, share.sender, true))) {
        char *const bundle = treev_take(exchange, treev_bundle_bytes(&exchange->tree, share.cube));
        treev_receive_bundle(exchange, share.cube, bundle, share.sender);
        treev_finish_messages(call);
        scatter.bundle = bundle;
    }
    send_shares(&scatter);
    treev_store_block(exchange, &call->own, net->me, data_of(&scatter, net->me));
    return data_of(&scatter, net->me + 1);
}

TREEV_HOT const char *treev_scatter_on_net(struct treev_exchange *exchange)
{
    if (exchange->net->me != exchange->tree.root)
        return act_as_holder(exchange);
    act_as_root(exchange);
    return NULL;
}
