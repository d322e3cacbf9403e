/* The gather on the tree is Lemma 3's construction, then the data. While subcubes are inline that
 * is one message per agent and O(log p) latencies; otherwise at most three, and the time is linear
 * in the bytes.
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
#include "exchange.h"

#include "base/compiler.h"
#include "call/pack.h"

struct gather {
    struct treev_exchange *exchange;
    struct treev_net *net;
    const struct treev_tree *tree;

    /* At the root. */
    enum treev_storing storing;
    int staged_bundles; /* that it receives into memory of its own, and not in place */

    /* At any other agent. */
    int children;           /* the first so many partners report to this rank */
    bool awaits_order;      /* this rank's block is still here, and it has no order yet */
    struct treev_cube cube; /* its order: which bundle to collect, */
    int to;                 /* and where to send it; TREEV_NOBODY if it has none to send */
};

/* Who has the bundle of `part` when it is joined into `joined`. */
static int source_of(const struct treev_tree *tree, struct treev_cube part,
                     struct treev_cube joined)
{
    if (treev_is_inline(tree, part))
        return treev_agent(tree, treev_fixed_root(joined, tree->root));
    return treev_holder(tree, part);
}

static bool receive_summary(struct gather *gather, int join, struct treev_parcel *summary)
{
    return treev_receive_summary(gather->exchange, gather->net->partners[join].first, summary);
}

static void keep(struct gather *gather, const struct treev_parcel *summary)
{
    gather->net->kept[gather->children] = (struct treev_kept){
        .data = treev_keep_bundle(gather->exchange, summary), .to = TREEV_NOBODY};
    gather->children++;
}

static void note_places(const struct gather *gather, struct treev_cube part, const char *data)
{
    for (int position = part.first; position < part.end; position++) {
        gather->net->places[position] = data;
        if (data)
            data += treev_bundled_bytes(gather->tree, position);
    }
}

static void receive_bundle(void *context, struct treev_cube part, struct treev_cube joined)
{
    struct gather *const gather = context;
    struct treev_exchange *const exchange = gather->exchange;
    const struct treev_buffer *const all = &exchange->call->all;
    const int source = source_of(gather->tree, part, joined);
    if (gather->storing == TREEV_STORE_AT_ONCE && treev_can_receive_in_place(exchange, all, part)) {
        treev_receive_in_place(exchange, all, part, source);
        note_places(gather, part, NULL);
        return;
    }
    char *const data = treev_take(exchange, treev_bundle_bytes(gather->tree, part));
    treev_receive_bundle(exchange, part, data, source);
    note_places(gather, part, data);
    gather->staged_bundles++;
}

/* At the root: starts to receive a partner's bundles, unless this rank has got them as `data`. */
static void fetch(struct gather *gather, struct treev_cube part, struct treev_cube joined,
                  const char *data)
{
    if (treev_is_inline(gather->tree, part) &&
        source_of(gather->tree, part, joined) == gather->net->me)
        note_places(gather, part, data);
    else
        treev_visit_bundles(gather->tree, part, joined, receive_bundle, gather);
}

TREEV_HOT void treev_store_gathered(struct treev_exchange *exchange, int position)
{
    treev_store_block(exchange, &exchange->call->all, position, exchange->net->places[position]);
}

static void store(const struct gather *gather, struct treev_cube part)
{
    for (int position = part.first; position < part.end; position++)
        treev_store_gathered(gather->exchange, position);
}

/* A partner's blocks are stored at once, unless some have yet to arrive in memory of the root's. */
TREEV_HOT static bool act_as_root(struct gather *gather)
{
    const struct treev_net *const net = gather->net;
    const bool stores = gather->storing == TREEV_STORE_AT_ONCE;
    struct treev_cube cube = net->home;
    bool is_staged[TREEV_MAX_JOINS];
    for (int join = 0; join < net->joins; join++) {
        struct treev_parcel summary;
        if (!receive_summary(gather, join, &summary))
            return false;
        const char *const data =
            stores ? summary.data : treev_keep_bundle(gather->exchange, &summary);
        const int staged_before = gather->staged_bundles;
        cube = treev_join(cube, summary.cube);
        fetch(gather, summary.cube, cube, data);
        is_staged[join] = gather->staged_bundles > staged_before;
        if (stores && !is_staged[join])
            store(gather, summary.cube);
    }
    if (gather->staged_bundles)
        treev_finish_messages(gather->exchange->call);
    for (int join = 0; stores && join < net->joins; join++)
        if (is_staged[join])
            store(gather, net->partners[join]);
    return true;
}

/* NULL unless that partner has reported to this rank, with an inline bundle. */
static const char *kept_bundle(const struct gather *gather, int join)
{
    return join < gather->children ? gather->net->kept[join].data : NULL;
}

/* The last holder of a gather without a root has learnt all sizes from its order. */
static void become_root(struct gather *gather)
{
    const struct treev_net *const net = gather->net;
    struct treev_cube cube = net->home;
    for (int join = 0; join < net->joins; join++) {
        cube = treev_join(cube, net->partners[join]);
        fetch(gather, net->partners[join], cube, kept_bundle(gather, join));
    }
    treev_finish_messages(gather->exchange->call);
    gather->exchange->call->root = gather->exchange->call->rank;
}

/* Puts the blocks of this rank's leaf, of which it is the first, into their place in a bundle. */
static void pack_leaf(const struct gather *gather, char *place)
{
    struct treev_call *const call = gather->exchange->call;
    const struct treev_net *const net = gather->net;
    const int64_t own_bytes = treev_bundled_bytes(gather->tree, net->me);
    const int64_t other_bytes = treev_bundle_bytes(gather->tree, net->home) - own_bytes;
    const struct treev_piece own = treev_piece_of(&call->own, call->rank, 0, own_bytes);
    treev_note_loss(call, treev_pack(call, own, place));
    if (other_bytes)
        memcpy(place + own_bytes, gather->exchange->others->data, (size_t)other_bytes);
}

/* Puts the bundle of `cube`, which this rank holds, into `bundle`. That is NULL after a loss. */
static void assemble(struct gather *gather, struct treev_cube cube, char *bundle)
{
    const struct treev_net *const net = gather->net;
    const struct treev_tree *const tree = gather->tree;
    struct treev_cube joined = net->home;
    for (int join = 0; treev_width(joined) < treev_width(cube); join++) {
        const struct treev_cube part = net->partners[join];
        char *const place = bundle ? bundle + treev_offset(tree, cube, part.first) : NULL;
        joined = treev_join(joined, part);
        const int source = source_of(tree, part, joined);
        if (source != net->me)
            treev_receive_bundle(gather->exchange, part, place, source);
        else if (place && kept_bundle(gather, join))
            memcpy(place, kept_bundle(gather, join), (size_t)treev_bundle_bytes(tree, part));
    }
    if (bundle)
        pack_leaf(gather, bundle + treev_offset(tree, cube, net->me));
    treev_finish_messages(gather->exchange->call);
}

static void give_order(struct gather *gather, struct treev_cube cube, int holder, int to)
{
    struct treev_exchange *const exchange = gather->exchange;
    if (treev_is_oversized(&exchange->tree, cube)) /* its parts have their orders */
        return;
    if (holder == gather->net->me) {
        gather->awaits_order = false;
        gather->cube = cube;
        gather->to = to;
    } else {
        const char *const end = treev_open_parcel(exchange, cube, to);
        treev_send_parcel(exchange, end, 0, holder, exchange->call_tag);
    }
}

/* Decides the join of this rank's cube with the one just reported, and returns the new holder. */
static int decide(struct gather *gather, struct treev_cube low, int low_holder,
                  const struct treev_parcel *high)
{
    const struct treev_tree *const tree = gather->tree;
    int winner = tree->root;
    if (!treev_is_oversized(tree, treev_join(low, high->cube)))
        winner = treev_winner(tree, low, low_holder, high->cube, high->peer);
    if (winner != low_holder)
        give_order(gather, low, low_holder, winner);
    if (treev_is_inline(tree, high->cube))
        gather->net->kept[gather->children - 1].to = winner;
    else if (winner != high->peer)
        give_order(gather, high->cube, high->peer, winner);
    return winner;
}

/* Of the cube that this one becomes with its next partner. */
static int next_fixed_root(const struct gather *gather, struct treev_cube cube)
{
    const struct treev_cube joined = treev_join(cube, gather->net->partners[gather->children]);
    return treev_fixed_root(joined, gather->tree->root);
}

static void send_summary(struct gather *gather, struct treev_cube cube, int holder)
{
    struct treev_exchange *const exchange = gather->exchange;
    const struct treev_tree *const tree = gather->tree;
    const int parent = next_fixed_root(gather, cube);
    const bool is_inline = treev_is_inline(tree, cube);
    /* The root always wins, so it is spared this order. */
    if (!is_inline && parent == tree->root)
        give_order(gather, cube, holder, parent);
    char *const data = treev_open_parcel(exchange, cube, holder);
    if (is_inline) {
        assemble(gather, cube, data);
        gather->awaits_order = false;
    }
    treev_send_parcel(exchange, data, is_inline ? treev_bundle_bytes(tree, cube) : 0, parent,
                      TREEV_TAG_SUMMARY);
}

static void learn_leaf(struct treev_exchange *exchange)
{
    const struct treev_net *const net = exchange->net;
    const struct treev_call *const call = exchange->call;
    struct treev_block own = treev_block_to_send(&call->own, call->rank, net->largest_carried);
    if (own.way == TREEV_DIRECT && exchange->tree.root == TREEV_NO_ROOT)
        own.way = TREEV_CARRIED;
    treev_forget_sizes(&exchange->tree, net->me);
    treev_set_size(&exchange->tree, net->me, own);
    for (int member = 1; member < treev_width(net->home); member++)
        treev_set_size(&exchange->tree, net->me + member, exchange->others->blocks[member]);
}

static bool act_as_fixed_root(struct gather *gather)
{
    const struct treev_net *const net = gather->net;
    struct treev_cube cube = net->home;
    int holder = net->me;
    learn_leaf(gather->exchange);
    while (gather->children < net->joins && next_fixed_root(gather, cube) == net->me) {
        struct treev_parcel summary;
        if (!receive_summary(gather, gather->children, &summary))
            return false;
        keep(gather, &summary);
        holder = decide(gather, cube, holder, &summary);
        cube.end = summary.cube.end;
    }
    if (gather->children < net->joins)
        send_summary(gather, cube, holder);
    else
        give_order(gather, cube, holder, TREEV_KEEP);
    return true;
}

static bool await_order(struct gather *gather)
{
    struct treev_parcel order;
    if (!treev_receive_order(gather->exchange, &order))
        return false;
    gather->cube = order.cube;
    gather->to = order.peer;
    return true;
}

static void follow_order(struct gather *gather)
{
    struct treev_exchange *const exchange = gather->exchange;
    if (treev_width(gather->cube) == 1) {
        treev_send_in_place(exchange, &exchange->call->own, gather->cube, gather->to);
        return;
    }
    char *const bundle = treev_take(exchange, treev_bundle_bytes(gather->tree, gather->cube));
    assemble(gather, gather->cube, bundle);
    treev_send_bundle(exchange, gather->cube, bundle, gather->to);
}

/* The inline bundles that it has kept as a fixed root, and that another holder has won. */
static void forward_kept(const struct gather *gather)
{
    const struct treev_net *const net = gather->net;
    for (int join = 0; join < gather->children; join++) {
        const struct treev_kept *const kept = &net->kept[join];
        if (kept->to != TREEV_NOBODY && kept->to != net->me)
            treev_send_bundle(gather->exchange, net->partners[join], kept->data, kept->to);
    }
}

static bool act_as_holder(struct gather *gather)
{
    struct treev_call *const call = gather->exchange->call;
    if (gather->awaits_order && !await_order(gather))
        return false;
    if (gather->to == TREEV_KEEP) {
        become_root(gather);
        return true;
    }
    if (gather->to != TREEV_NOBODY)
        follow_order(gather);
    forward_kept(gather);
    if (treev_block_at(gather->tree, gather->net->me).way == TREEV_DIRECT)
        treev_send_direct(call, &call->own, call->rank);
    return true;
}

TREEV_HOT bool treev_gather_on_net(struct treev_exchange *exchange, enum treev_storing storing)
{
    struct gather gather = {.exchange = exchange,
                            .net = exchange->net,
                            .tree = &exchange->tree,
                            .storing = storing,
                            .awaits_order = true,
                            .to = TREEV_NOBODY};
    if (exchange->net->me == exchange->tree.root)
        return act_as_root(&gather);
    return act_as_fixed_root(&gather) && act_as_holder(&gather);
}
