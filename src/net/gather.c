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

struct gather {
    struct treev_exchange *exchange;
    struct treev_net *net;
    const struct treev_tree *tree;
    bool defers;            /* the root stores nothing */
    bool is_staged;         /* the latest partner's blocks have yet to come, and not in place */
    int children;           /* the first so many partners report to this rank */
    bool holding;           /* this rank's block is still here, and it has no order yet */
    struct treev_cube cube; /* its order: which bundle to collect, */
    int to;                 /* and where to send it; TREEV_NOBODY if it has none to send */
};

/* Who has the bundle of `part` when it is joined into `joined`. */
static int source_of(const struct treev_tree *tree, struct treev_cube part,
                     struct treev_cube joined)
{
    return treev_is_inline(tree, part) ? treev_agent(tree, treev_fixed_root(joined, tree->root))
                                       : treev_holder(tree, part);
}

static bool receive_summary(struct gather *gather, int join, struct treev_parcel *summary)
{
    const int source = treev_rank_of(gather->exchange, gather->net->partners[join].first);
    return treev_receive_parcel(gather->exchange, source, TREEV_TAG_SUMMARY, summary);
}

static void keep(struct gather *gather, const struct treev_parcel *summary)
{
    gather->net->kept[gather->children++] =
        (struct treev_kept){treev_keep_bundle(gather->exchange, summary), TREEV_NOBODY};
}

static void note_places(const struct gather *gather, struct treev_cube part, const char *data)
{
    for (int position = part.first; position < part.end; position++) {
        gather->net->places[position] = data;
        data = data ? data + treev_bundled_bytes(gather->tree, position) : NULL;
    }
}

static void receive_bundle(void *context, struct treev_cube part, struct treev_cube joined)
{
    struct gather *const gather = context;
    struct treev_exchange *const exchange = gather->exchange;
    const int source = source_of(gather->tree, part, joined);
    char *data = NULL;
    if (gather->defers ||
        !treev_move_in_place(exchange, &exchange->call->all, part, source, true)) {
        data = treev_take(exchange, treev_bundle_bytes(gather->tree, part));
        treev_receive_bundle(exchange, part, data, source);
        gather->is_staged = true;
    }
    note_places(gather, part, data);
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

TREEV_HOT static bool act_as_root(struct gather *gather)
{
    const struct treev_net *const net = gather->net;
    struct treev_cube cube = net->home;
    bool is_staged[TREEV_MAX_JOINS], has_staged = false;
    for (int join = 0; join < net->joins; join++) {
        struct treev_parcel summary;
        if (!receive_summary(gather, join, &summary))
            return false;
        cube = treev_join(cube, summary.cube);
        gather->is_staged = false;
        fetch(gather, summary.cube, cube,
              gather->defers ? treev_keep_bundle(gather->exchange, &summary) : summary.data);
        has_staged |= is_staged[join] = gather->is_staged;
        if (!gather->defers && !gather->is_staged)
            store(gather, summary.cube);
    }
    if (has_staged)
        treev_finish_messages(gather->exchange->call);
    for (int join = 0; !gather->defers && join < net->joins; join++)
        if (is_staged[join])
            store(gather, net->partners[join]);
    return true;
}

/* The last holder of a gather without a root has learnt all sizes from its order. */
static void become_root(struct gather *gather)
{
    const struct treev_net *const net = gather->net;
    struct treev_cube cube = net->home;
    for (int join = 0; join < net->joins; join++) {
        cube = treev_join(cube, net->partners[join]);
        fetch(gather, net->partners[join], cube,
              join < gather->children ? net->kept[join].data : NULL);
    }
    treev_finish_messages(gather->exchange->call);
    gather->exchange->call->root = gather->exchange->call->rank;
}

/* Puts the bundle of `cube`, which this rank holds, into `bundle`. It is its leaf's first. */
static void assemble(struct gather *gather, struct treev_cube cube, char *bundle)
{
    struct treev_exchange *const exchange = gather->exchange;
    const struct treev_net *const net = gather->net;
    const struct treev_tree *const tree = gather->tree;
    struct treev_cube joined = net->home;
    for (int join = 0; treev_width(joined) < treev_width(cube); join++) {
        const struct treev_cube part = net->partners[join];
        char *const place = bundle ? bundle + treev_offset(tree, cube, part.first) : NULL;
        joined = treev_join(joined, part);
        const int source = source_of(tree, part, joined);
        if (source != net->me)
            treev_receive_bundle(exchange, part, place, source);
        else if (place && join < gather->children && net->kept[join].data)
            memcpy(place, net->kept[join].data, (size_t)treev_bundle_bytes(tree, part));
    }
    if (bundle) {
        char *const place = bundle + treev_offset(tree, cube, net->me);
        const int64_t own = treev_bundled_bytes(tree, net->me);
        treev_pack(exchange->call, &exchange->call->own, 0, own, place);
        if (treev_width(net->home) > 1)
            memcpy(place + own, exchange->others->data,
                   (size_t)(treev_bundle_bytes(tree, net->home) - own));
    }
    treev_finish_messages(exchange->call);
}

static void order(struct gather *gather, struct treev_cube cube, int holder, int to)
{
    struct treev_exchange *const exchange = gather->exchange;
    if (treev_is_oversized(&exchange->tree, cube)) /* its parts have their orders */
        return;
    if (holder == gather->net->me) {
        gather->holding = false;
        gather->cube = cube;
        gather->to = to;
    } else {
        treev_send_parcel(exchange, treev_open_parcel(exchange, cube, to), 0, holder,
                          exchange->call_tag);
    }
}

/* Decides the join of this rank's cube with the one just reported, and returns the new holder. */
static int decide(struct gather *gather, struct treev_cube low, int low_holder,
                  const struct treev_parcel *high)
{
    const struct treev_tree *const tree = gather->tree;
    const int winner = treev_is_oversized(tree, treev_join(low, high->cube))
                           ? tree->root
                           : treev_winner(tree, low, low_holder, high->cube, high->peer);
    if (winner != low_holder)
        order(gather, low, low_holder, winner);
    if (treev_is_inline(tree, high->cube))
        gather->net->kept[gather->children - 1].to = winner;
    else if (winner != high->peer)
        order(gather, high->cube, high->peer, winner);
    return winner;
}

static void send_summary(struct gather *gather, struct treev_cube cube, int holder)
{
    struct treev_exchange *const exchange = gather->exchange;
    const struct treev_tree *const tree = gather->tree;
    const int parent =
        treev_fixed_root(treev_join(cube, gather->net->partners[gather->children]), tree->root);
    const bool is_inline = treev_is_inline(tree, cube);
    /* The root always wins, so it is spared this order. */
    if (!is_inline && parent == tree->root)
        order(gather, cube, holder, parent);
    char *const data = treev_open_parcel(exchange, cube, holder);
    if (is_inline) {
        assemble(gather, cube, data);
        gather->holding = false;
    }
    treev_send_parcel(exchange, data, is_inline ? treev_bundle_bytes(tree, cube) : 0, parent,
                      TREEV_TAG_SUMMARY);
}

static void learn_leaf(struct treev_exchange *exchange)
{
    const struct treev_net *const net = exchange->net;
    const struct treev_call *const call = exchange->call;
    struct treev_block own = treev_block_of(call, &call->own, call->rank, net->largest_carried);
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
    while (gather->children < net->joins &&
           treev_fixed_root(treev_join(cube, net->partners[gather->children]),
                            gather->tree->root) == net->me) {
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
        order(gather, cube, holder, TREEV_KEEP);
    return true;
}

static bool act_as_holder(struct gather *gather)
{
    struct treev_exchange *const exchange = gather->exchange;
    struct treev_call *const call = exchange->call;
    const struct treev_net *const net = gather->net;
    if (gather->holding) {
        struct treev_parcel got;
        if (!treev_receive_parcel(exchange, MPI_ANY_SOURCE, exchange->call_tag, &got))
            return false;
        gather->cube = got.cube;
        gather->to = got.peer;
    }
    if (gather->to == TREEV_KEEP) {
        become_root(gather);
        return true;
    }
    if (gather->to != TREEV_NOBODY && treev_width(gather->cube) == 1) {
        treev_move_in_place(exchange, &call->own, gather->cube, gather->to, false);
    } else if (gather->to != TREEV_NOBODY) {
        char *const bundle = treev_take(exchange, treev_bundle_bytes(gather->tree, gather->cube));
        assemble(gather, gather->cube, bundle);
        treev_send_bundle(exchange, gather->cube, bundle, gather->to);
    }
    for (int join = 0; join < gather->children; join++)
        if (net->kept[join].to != TREEV_NOBODY && net->kept[join].to != net->me)
            treev_send_bundle(exchange, net->partners[join], net->kept[join].data,
                              net->kept[join].to);
    if (treev_block_at(gather->tree, net->me).way == TREEV_DIRECT)
        treev_send_direct(call, &call->own, call->rank);
    return true;
}

TREEV_HOT bool treev_gather_on_net(struct treev_exchange *exchange, bool defers)
{
    struct gather gather = {exchange, exchange->net,   &exchange->tree,
                            defers,   .holding = true, .to = TREEV_NOBODY};
    return exchange->net->me == exchange->tree.root
               ? act_as_root(&gather)
               : act_as_fixed_root(&gather) && act_as_holder(&gather);
}
