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

#include "base/compiler.h"
#include "call/pack.h"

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
    if (!scatter->bundle || scatter->exchange->call->is_lost)
        return NULL;
    return scatter->bundle + treev_offset(&scatter->exchange->tree, scatter->cube, position);
}

/* At the root. */
TREEV_HOT static void pack_bundle(struct treev_exchange *exchange, struct treev_cube part,
                                  char *bundle)
{
    struct treev_call *const call = exchange->call;
    for (int position = part.first; position < part.end; position++) {
        const int64_t bytes = treev_bundled_bytes(&exchange->tree, position);
        const struct treev_piece block =
            treev_piece_of(&call->all, treev_rank_of(exchange, position), 0, bytes);
        treev_note_loss(call, treev_pack(call, block, bundle));
        bundle += bytes;
    }
}

static bool is_root(const struct treev_exchange *exchange)
{
    return exchange->net->me == exchange->tree.root;
}

static void send_inline(const struct scatter *scatter, struct treev_cube part, int holder)
{
    struct treev_exchange *const exchange = scatter->exchange;
    const int64_t bytes = treev_bundle_bytes(&exchange->tree, part);
    char *const place = treev_open_parcel(exchange, part, holder);
    if (is_root(exchange))
        pack_bundle(exchange, part, place);
    else if (data_of(scatter, part.first))
        memcpy(place, data_of(scatter, part.first), (size_t)bytes);
    treev_send_parcel(exchange, place, bytes, holder, exchange->call_tag);
}

static void send_bundle_from_root(struct treev_exchange *exchange, struct treev_cube part,
                                  int holder)
{
    const struct treev_buffer *const all = &exchange->call->all;
    if (treev_lies_in_place(exchange, all, part)) {
        treev_send_in_place(exchange, all, part, holder);
        return;
    }
    char *const bundle = treev_take(exchange, treev_bundle_bytes(&exchange->tree, part));
    if (bundle)
        pack_bundle(exchange, part, bundle);
    treev_send_bundle(exchange, part, bundle, holder);
}

static void send_share(void *context, struct treev_cube part, struct treev_cube joined)
{
    const struct scatter *const scatter = context;
    struct treev_exchange *const exchange = scatter->exchange;
    const int holder = treev_holder(&exchange->tree, part);
    (void)joined;
    if (treev_is_inline(&exchange->tree, part)) {
        send_inline(scatter, part, holder);
        return;
    }
    const char *const end = treev_open_parcel(exchange, part, holder);
    treev_send_parcel(exchange, end, 0, holder, exchange->call_tag);
    if (is_root(exchange))
        send_bundle_from_root(exchange, part, holder);
    else
        treev_send_bundle(exchange, part, data_of(scatter, part.first), holder);
    if (treev_bundle_bytes(&exchange->tree, part) >= FILLS_THE_LINK)
        treev_finish_messages(exchange->call);
}

/* An oversized subcube's parts get shares of their own. */
static void send_shares(struct scatter *scatter)
{
    const struct treev_net *const net = scatter->exchange->net;
    for (int join = net->joins - 1; join >= 0; join--)
        if (treev_contains(scatter->cube, net->partners[join].first))
            treev_visit_bundles(&scatter->exchange->tree, net->partners[join], scatter->cube,
                                send_share, scatter);
}

TREEV_HOT void treev_scatter_from_root_on_net(struct treev_exchange *exchange)
{
    struct treev_call *const call = exchange->call;
    const struct treev_net *const net = exchange->net;
    bool has_direct = false;
    for (int position = 0; position < call->ranks; position++) {
        const int rank = treev_rank_of(exchange, position);
        const struct treev_block block =
            treev_block_to_send(&call->all, rank, net->largest_carried);
        treev_set_size(&exchange->tree, position, block);
        has_direct |= block.way == TREEV_DIRECT;
    }
    send_shares(&(struct scatter){.exchange = exchange, .cube = {0, call->ranks}});
    for (int position = 0; has_direct && position < call->ranks; position++)
        if (treev_block_at(&exchange->tree, position).way == TREEV_DIRECT &&
            !treev_contains(net->home, position))
            treev_send_direct(call, &call->all, treev_rank_of(exchange, position));
}

/* NULL if it is lost, or if it is only this rank's block and goes straight to its place. */
static const char *receive_bundle(struct treev_exchange *exchange, const struct treev_parcel *share)
{
    struct treev_call *const call = exchange->call;
    if (treev_is_inline(&exchange->tree, share->cube))
        return treev_keep_bundle(exchange, share);
    if (treev_width(share->cube) == 1 &&
        treev_can_receive_in_place(exchange, &call->own, share->cube)) {
        treev_receive_in_place(exchange, &call->own, share->cube, share->sender);
        return NULL;
    }
    char *const bundle = treev_take(exchange, treev_bundle_bytes(&exchange->tree, share->cube));
    treev_receive_bundle(exchange, share->cube, bundle, share->sender);
    treev_finish_messages(call);
    return bundle;
}

/* Without the share their sizes are unknown, but an empty block would pass for a skipped call. */
static void lose_other_blocks(struct treev_exchange *exchange)
{
    for (int member = 1; member < treev_width(exchange->net->home); member++)
        exchange->others->blocks[member] = (struct treev_block){1, TREEV_LOST};
}

TREEV_HOT const char *treev_scatter_to_agent_on_net(struct treev_exchange *exchange)
{
    const struct treev_net *const net = exchange->net;
    struct treev_parcel share;
    if (!treev_receive_share(exchange, &share)) {
        lose_other_blocks(exchange);
        return NULL;
    }
    for (int member = 1; member < treev_width(net->home); member++)
        exchange->others->blocks[member] = treev_block_at(&exchange->tree, net->me + member);
    struct scatter scatter = {.exchange = exchange, .cube = share.cube};
    scatter.bundle = receive_bundle(exchange, &share);
    send_shares(&scatter);
    treev_store_block(exchange, &exchange->call->own, net->me, data_of(&scatter, net->me));
    return data_of(&scatter, net->me + 1);
}
