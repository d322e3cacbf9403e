/* The irregular gather: Lemma 3's construction, then the data. While subcubes are inline that is
 * one message per rank and O(log p) latencies; otherwise at most three per rank, and the time is
 * linear in the bytes.
 *
 * As a fixed root, each rank receives a summary from every subcube that joins its own: the block
 * sizes, the holder, and the bundle if it is inline. It decides each join and orders the loser to
 * send its bundle to the winner, or both to send to the root if together they are oversized. Then
 * it passes the summary of the whole to the next fixed root.
 *
 * As a holder, a rank whose block did not leave inline waits for its one order. That has the sizes
 * of the subcube it has come to hold, which tell it who will send what. It receives those bundles
 * in place and sends the whole on.
 *
 * The root is the fixed root of every cube that it is in, and wins every join (Lemma 2). From the
 * sizes in a summary it knows all bundles and direct blocks to come from that subcube. */
#include "gather.h"

#include "collect.h"
#include "overlap.h"
#include "transfer.h"

#include <string.h>

/* An inline bundle that came with a summary, and the rank that is to have it. */
struct kept {
    char *data;
    int to;
};

struct gather {
    struct treev_channel *channel;
    int children;           /* the first so many partners report to this rank */
    bool holding;           /* this rank's block is still here, and it has no order yet */
    struct treev_cube cube; /* its order: which bundle to collect, */
    int to;                 /* and where to send it; TREEV_NOBODY if it has none to send */
    struct kept *kept;      /* by join */
};

/* Who has the bundle of `part` when it is joined into `joined`. */
static int source_of(const struct treev_tree *tree, struct treev_cube part,
                     struct treev_cube joined)
{
    return treev_is_inline(tree, part) ? treev_fixed_root(joined, tree->root)
                                       : treev_holder(tree, part);
}

static void keep(struct gather *gather, const struct treev_delivery *summary)
{
    struct treev_channel *const channel = gather->channel;
    const int64_t bytes = treev_bundle_bytes(&channel->tree, summary->cube);
    char *const data = summary->data ? treev_take(channel, bytes) : NULL;
    if (data)
        memcpy(data, summary->data, (size_t)bytes);
    gather->kept[gather->children++] = (struct kept){data, TREEV_NOBODY};
}

static void receive_bundle(void *context, struct treev_cube part, struct treev_cube joined)
{
    struct treev_channel *const channel = context;
    treev_receive_blocks(channel, &channel->call->all, treev_bundle(part),
                         source_of(&channel->tree, part, joined));
}

/* At the root: stores all blocks of `part`, or starts to. `data` is its bundle if that is here. */
static void store(struct treev_channel *channel, struct treev_cube part, struct treev_cube joined,
                  const char *data)
{
    const struct treev_tree *const tree = &channel->tree;
    const struct treev_buffer *const all = &channel->call->all;
    if (data)
        treev_unpack(channel, all, treev_bundle(part), data);
    else if (!treev_is_inline(tree, part) || source_of(tree, part, joined) != channel->me)
        treev_visit_bundles(tree, part, joined, receive_bundle, channel);
    treev_move_direct_blocks(channel, part);
}

/* The root of treev_collect can store nothing until it knows all sizes. */
static void store_collected(struct gather *gather)
{
    struct treev_channel *const channel = gather->channel;
    struct treev_cube cube = treev_single(channel->me);
    treev_make_room(channel);
    treev_copy_own(channel, &channel->call->own, &channel->call->all);
    for (int join = 0; join < channel->joins; join++) {
        cube = treev_join(cube, channel->partners[join]);
        store(channel, channel->partners[join], cube,
              join < gather->children ? gather->kept[join].data : NULL);
    }
}

static void act_as_root(struct gather *gather, int64_t own_bytes)
{
    struct treev_channel *const channel = gather->channel;
    const bool counts_known = channel->call->op == TREEV_GATHERV;
    struct treev_cube cube = treev_single(channel->me);
    if (!treev_expect_sizes(channel, (struct treev_cube){0, channel->call->ranks}))
        return;
    treev_set_size(&channel->tree, channel->me, own_bytes);
    if (counts_known) /* first, since it may lie where other blocks are to go */
        treev_copy_own(channel, &channel->call->own, &channel->call->all);
    for (int join = 0; join < channel->joins; join++) {
        struct treev_delivery summary;
        if (!treev_receive_summary(channel, channel->partners[join].first, &summary))
            return;
        cube = treev_join(cube, summary.cube);
        if (counts_known)
            store(channel, summary.cube, cube, summary.data);
        else
            keep(gather, &summary);
    }
    if (!counts_known)
        store_collected(gather);
}

/* Puts the bundle of `cube`, which this rank holds, into `bundle`. */
static void assemble(struct gather *gather, struct treev_cube cube, char *bundle)
{
    struct treev_channel *const channel = gather->channel;
    const struct treev_tree *const tree = &channel->tree;
    struct treev_cube joined = treev_single(channel->me);
    for (int join = 0; treev_width(joined) < treev_width(cube); join++) {
        const struct treev_cube part = channel->partners[join];
        char *const place = bundle ? bundle + treev_offset(tree, cube, part.first) : NULL;
        joined = treev_join(joined, part);
        const int source = source_of(tree, part, joined);
        if (source != channel->me)
            treev_receive_packed(channel, treev_bundle(part), place, source);
        else if (place && join < gather->children && gather->kept[join].data)
            memcpy(place, gather->kept[join].data, (size_t)treev_bundle_bytes(tree, part));
    }
    if (bundle)
        treev_pack(channel, &channel->call->own, treev_bundle(treev_single(channel->me)),
                   bundle + treev_offset(tree, cube, channel->me));
    treev_finish_all(channel);
}

static void order(struct gather *gather, struct treev_cube cube, int holder, int to)
{
    struct treev_channel *const channel = gather->channel;
    if (treev_is_oversized(&channel->tree, cube)) /* its parts have their orders */
        return;
    if (holder == channel->me) {
        gather->holding = false;
        gather->cube = cube;
        gather->to = to;
    } else {
        treev_send_parcel(channel, treev_open_parcel(channel, cube, to), 0, holder,
                          channel->call_tag);
    }
}

/* Decides the join of this rank's cube with the one just reported, and returns the new holder. */
static int decide(struct gather *gather, struct treev_cube low, int low_holder,
                  const struct treev_delivery *high)
{
    const struct treev_tree *const tree = &gather->channel->tree;
    const int winner = treev_is_oversized(tree, treev_join(low, high->cube))
                           ? tree->root
                           : treev_winner(tree, low, low_holder, high->cube, high->peer);
    if (winner != low_holder)
        order(gather, low, low_holder, winner);
    if (treev_is_inline(tree, high->cube))
        gather->kept[gather->children - 1].to = winner;
    else if (winner != high->peer)
        order(gather, high->cube, high->peer, winner);
    return winner;
}

static void send_summary(struct gather *gather, struct treev_cube cube, int holder)
{
    struct treev_channel *const channel = gather->channel;
    const struct treev_tree *const tree = &channel->tree;
    const int parent =
        treev_fixed_root(treev_join(cube, channel->partners[gather->children]), tree->root);
    const bool is_inline = treev_is_inline(tree, cube);
    /* The root always wins, so it is spared this order. */
    if (!is_inline && parent == tree->root)
        order(gather, cube, holder, parent);
    char *const data = treev_open_parcel(channel, cube, holder);
    if (is_inline) {
        assemble(gather, cube, data);
        gather->holding = false;
    }
    treev_send_parcel(channel, data, is_inline ? treev_bundle_bytes(tree, cube) : 0, parent,
                      TREEV_TAG_SUMMARY);
}

static bool act_as_fixed_root(struct gather *gather, int64_t own_bytes)
{
    struct treev_channel *const channel = gather->channel;
    const struct treev_cube whole = treev_own_cube(channel, 0);
    struct treev_cube cube = treev_single(channel->me);
    int holder = channel->me;
    if (!treev_expect_sizes(channel, whole))
        return false;
    treev_set_size(&channel->tree, channel->me, own_bytes);
    while (cube.end < whole.end) {
        struct treev_delivery summary;
        if (!treev_receive_summary(channel, cube.end, &summary))
            return false;
        keep(gather, &summary);
        holder = decide(gather, cube, holder, &summary);
        cube.end = summary.cube.end;
    }
    if (gather->children < channel->joins)
        send_summary(gather, cube, holder);
    else
        order(gather, cube, holder, TREEV_KEEP);
    return true;
}

static void act_as_holder(struct gather *gather)
{
    struct treev_channel *const channel = gather->channel;
    const struct treev_tree *const tree = &channel->tree;
    const struct treev_buffer *const own = &channel->call->own;
    char *bundle = NULL;
    if (gather->holding) {
        struct treev_delivery got;
        if (!treev_receive_order(channel, &got))
            return;
        gather->cube = got.cube;
        gather->to = got.peer;
    }
    if (gather->to == TREEV_KEEP) {
        store_collected(gather);
        return;
    }
    if (gather->to != TREEV_NOBODY) {
        if (treev_width(gather->cube) == 1) {
            treev_send_blocks(channel, own, treev_bundle(gather->cube), gather->to);
        } else {
            bundle = treev_take(channel, treev_bundle_bytes(tree, gather->cube));
            assemble(gather, gather->cube, bundle);
            treev_send_packed(channel, treev_bundle(gather->cube), bundle, gather->to);
        }
    }
    for (int join = 0; join < gather->children; join++) {
        const struct kept kept = gather->kept[join];
        if (kept.to != TREEV_NOBODY && kept.to != channel->me)
            treev_send_packed(channel, treev_bundle(channel->partners[join]), kept.data, kept.to);
    }
    treev_move_direct_blocks(channel, treev_single(channel->me));
    treev_finish_all(channel);
    treev_give_back(channel, bundle);
}

void treev_gather(struct treev_channel *channel)
{
    struct treev_call *const call = channel->call;
    const struct treev_buffer all = call->all;
    const bool aside = call->rank == call->root && treev_set_aside(call, &call->all);
    const int64_t own_bytes = treev_in_place(call) ? 0 : treev_room(&call->own, call->rank);
    struct kept kept[TREEV_MAX_JOINS];
    struct gather gather = {.channel = channel, .holding = true, .to = TREEV_NOBODY, .kept = kept};
    if (channel->me == channel->tree.root)
        act_as_root(&gather, own_bytes);
    else if (act_as_fixed_root(&gather, own_bytes))
        act_as_holder(&gather);
    treev_finish_all(channel);
    for (int join = 0; join < gather.children; join++)
        treev_give_back(channel, kept[join].data);
    if (aside) {
        const struct treev_buffer gathered = call->all;
        call->all = all;
        treev_put_in_order(channel, &gathered);
    }
}
