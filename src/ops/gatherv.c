/* The gathers. On one node each rank writes its lane and the root reads them all: O(1) work for a
 * rank, O(p) for the root, and two copies of each byte.
 *
 * Otherwise they are Lemma 3's construction, then the data. While subcubes are inline that is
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
 * sizes in a summary it knows all bundles and direct blocks to come from that subcube.
 *
 * With shared memory, only a node's agent plays these roles: the root on its own node, and the
 * first rank on any other. The rest write their lanes and leave. */
#include "gatherv.h"

#include "operation.h"
#include "overlap.h"
#include "rooted.h"
#include "transport/transfer.h"

#include <string.h>

struct gather {
    struct treev_exchange *exchange;
    treev_room_maker *make_room; /* NULL if the root knows the counts */
    int children;                /* the first so many partners report to this rank */
    bool holding;                /* this rank's block is still here, and it has no order yet */
    struct treev_cube cube;      /* its order: which bundle to collect, */
    int to;                      /* and where to send it; TREEV_NOBODY if it has none to send */
    struct treev_kept *kept;     /* by join */
};

/* Who has the bundle of `part` when it is joined into `joined`. */
static int source_of(const struct treev_tree *tree, struct treev_cube part,
                     struct treev_cube joined)
{
    return treev_is_inline(tree, part) ? treev_agent(tree, treev_fixed_root(joined, tree->root))
                                       : treev_holder(tree, part);
}

static void keep(struct gather *gather, const struct treev_parcel *summary)
{
    struct treev_exchange *const exchange = gather->exchange;
    const int64_t bytes = treev_bundle_bytes(&exchange->tree, summary->cube);
    char *const data = summary->data ? treev_take(exchange, bytes) : NULL;
    if (data)
        memcpy(data, summary->data, (size_t)bytes);
    gather->kept[gather->children++] = (struct treev_kept){data, TREEV_NOBODY};
}

static void receive_bundle(void *context, struct treev_cube part, struct treev_cube joined)
{
    struct treev_exchange *const exchange = context;
    treev_receive_blocks(exchange, &exchange->call->all, treev_bundle(part),
                         source_of(&exchange->tree, part, joined));
}

/* At the root: stores all blocks of `part`, or starts to. `data` is its bundle if that is here. */
static void store(struct treev_exchange *exchange, struct treev_cube part, struct treev_cube joined,
                  const char *data)
{
    const struct treev_tree *const tree = &exchange->tree;
    const struct treev_buffer *const all = &exchange->call->all;
    if (data)
        treev_unpack(exchange, all, treev_bundle(part), data);
    else if (!treev_is_inline(tree, part) || source_of(tree, part, joined) != exchange->me)
        treev_visit_bundles(tree, part, joined, receive_bundle, exchange);
    treev_move_direct_blocks(exchange, part);
    for (int position = part.first; exchange->call->has_fault && position < part.end; position++)
        if (!treev_block_bytes(tree, position) &&
            treev_room(all, treev_rank_of(exchange, position)))
            treev_miss(exchange->call);
}

static int64_t own_bytes(const struct treev_call *call)
{
    return treev_in_place(call) ? 0 : treev_room(&call->own, call->rank);
}

TREEV_HOT static void learn_home(struct treev_exchange *exchange)
{
    const struct treev_cube home = exchange->home;
    for (int position = home.first; position < home.end; position++)
        treev_set_size(&exchange->tree, position,
                       position == exchange->me
                           ? own_bytes(exchange->call)
                           : treev_await_size(&exchange->mover, position - home.first));
}

/* The root's own block is first, since it may lie where others are to go. */
static void store_home(struct treev_exchange *exchange)
{
    struct treev_call *const call = exchange->call;
    treev_copy_own(&exchange->channel->packer, call, &call->own, &call->all);
    if (exchange->shares) {
        treev_move_direct_blocks(exchange, exchange->home);
        treev_move_blocks(&exchange->mover, &call->all);
    }
}

static int64_t size_in_tree(void *context, int rank)
{
    const struct treev_exchange *const exchange = context;
    return treev_block_bytes(&exchange->tree, treev_position_of(exchange, rank));
}

/* A root without counts can store nothing until it knows all sizes. */
static void store_collected(struct gather *gather)
{
    struct treev_exchange *const exchange = gather->exchange;
    struct treev_cube cube = exchange->home;
    gather->make_room(exchange->call, (struct treev_sizes){size_in_tree, exchange});
    store_home(exchange);
    for (int join = 0; join < exchange->joins; join++) {
        cube = treev_join(cube, exchange->partners[join]);
        store(exchange, exchange->partners[join], cube,
              join < gather->children ? gather->kept[join].data : NULL);
    }
}

TREEV_HOT static void act_as_root(struct gather *gather)
{
    struct treev_exchange *const exchange = gather->exchange;
    const bool counts_known = !gather->make_room;
    struct treev_cube cube = exchange->home;
    learn_home(exchange);
    if (counts_known)
        store_home(exchange);
    for (int join = 0; join < exchange->joins; join++) {
        struct treev_parcel summary;
        if (!treev_receive_summary(exchange, exchange->partners[join], &summary))
            return;
        cube = treev_join(cube, summary.cube);
        if (counts_known)
            store(exchange, summary.cube, cube, summary.data);
        else
            keep(gather, &summary);
    }
    if (!counts_known)
        store_collected(gather);
}

/* Puts the bundle of `cube`, which this rank holds, into `bundle`. */
static void assemble(struct gather *gather, struct treev_cube cube, char *bundle)
{
    struct treev_exchange *const exchange = gather->exchange;
    const struct treev_tree *const tree = &exchange->tree;
    struct treev_cube joined = exchange->home;
    for (int join = 0; treev_width(joined) < treev_width(cube); join++) {
        const struct treev_cube part = exchange->partners[join];
        char *const place = bundle ? bundle + treev_offset(tree, cube, part.first) : NULL;
        joined = treev_join(joined, part);
        const int source = source_of(tree, part, joined);
        if (source != exchange->me)
            treev_receive_packed(exchange, treev_bundle(part), place, source);
        else if (place && join < gather->children && gather->kept[join].data)
            memcpy(place, gather->kept[join].data, (size_t)treev_bundle_bytes(tree, part));
    }
    if (bundle)
        treev_move_home(exchange, bundle + treev_offset(tree, cube, exchange->home.first));
    treev_finish_all(exchange);
}

static void order(struct gather *gather, struct treev_cube cube, int holder, int to)
{
    struct treev_exchange *const exchange = gather->exchange;
    if (treev_is_oversized(&exchange->tree, cube)) /* its parts have their orders */
        return;
    if (holder == exchange->me) {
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
    const struct treev_tree *const tree = &gather->exchange->tree;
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
    struct treev_exchange *const exchange = gather->exchange;
    const struct treev_tree *const tree = &exchange->tree;
    const int parent =
        treev_fixed_root(treev_join(cube, exchange->partners[gather->children]), tree->root);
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

static bool act_as_fixed_root(struct gather *gather)
{
    struct treev_exchange *const exchange = gather->exchange;
    const struct treev_cube whole = treev_own_cube(exchange);
    struct treev_cube cube = exchange->home;
    int holder = exchange->me;
    treev_forget_sizes(&exchange->tree, whole.first);
    learn_home(exchange);
    while (cube.end < whole.end) {
        struct treev_parcel summary;
        if (!treev_receive_summary(exchange, exchange->partners[gather->children], &summary))
            return false;
        keep(gather, &summary);
        holder = decide(gather, cube, holder, &summary);
        cube.end = summary.cube.end;
    }
    if (gather->children < exchange->joins)
        send_summary(gather, cube, holder);
    else
        order(gather, cube, holder, TREEV_KEEP);
    return true;
}

static void act_as_holder(struct gather *gather)
{
    struct treev_exchange *const exchange = gather->exchange;
    const struct treev_tree *const tree = &exchange->tree;
    const struct treev_buffer *const own = &exchange->call->own;
    char *bundle = NULL;
    if (gather->holding) {
        struct treev_parcel got;
        if (!treev_receive_order(exchange, &got))
            return;
        gather->cube = got.cube;
        gather->to = got.peer;
    }
    if (gather->make_room && gather->to == TREEV_KEEP) {
        store_collected(gather);
        return;
    }
    if (gather->to != TREEV_NOBODY) {
        if (treev_width(gather->cube) == 1) {
            treev_send_blocks(exchange, own, treev_bundle(gather->cube), gather->to);
        } else {
            bundle = treev_take(exchange, treev_bundle_bytes(tree, gather->cube));
            assemble(gather, gather->cube, bundle);
            treev_send_packed(exchange, treev_bundle(gather->cube), bundle, gather->to);
        }
    }
    for (int join = 0; join < gather->children; join++) {
        const struct treev_kept kept = gather->kept[join];
        if (kept.to != TREEV_NOBODY && kept.to != exchange->me)
            treev_send_packed(exchange, treev_bundle(exchange->partners[join]), kept.data, kept.to);
    }
    treev_move_direct_blocks(exchange, treev_single(exchange->me));
    treev_finish_all(exchange);
    treev_give_back(exchange, bundle);
}

/* Of a direct block, the lane carries only the size. */
static void act_as_member(struct treev_exchange *exchange)
{
    treev_move_block(&exchange->mover, exchange->mover.node->me, &exchange->call->own);
    treev_forget_sizes(&exchange->tree, exchange->me);
    treev_set_size(&exchange->tree, exchange->me, own_bytes(exchange->call));
    treev_move_direct_blocks(exchange, treev_single(exchange->me));
}

static void gather_on_tree(struct treev_channel *channel, struct treev_call *call,
                           treev_room_maker *make_room, const struct treev_buffer *program)
{
    struct treev_exchange exchange;
    treev_begin(&exchange, channel, call);
    struct treev_kept *const kept = exchange.scratch->kept;
    struct gather gather = {&exchange, make_room, .holding = true, .to = TREEV_NOBODY,
                            .kept = kept};
    if (exchange.me == exchange.tree.root)
        act_as_root(&gather);
    else if (!treev_is_agent(&exchange))
        act_as_member(&exchange);
    else if (act_as_fixed_root(&gather))
        act_as_holder(&gather);
    treev_end(&exchange);
    for (int join = 0; join < gather.children; join++)
        treev_give_back(&exchange, kept[join].data);
    if (program)
        treev_put_in_order(&channel->packer, call, program,
                           (struct treev_sizes){size_in_tree, &exchange});
}

static int64_t size_in_lane(void *context, int rank)
{
    struct treev_mover *const mover = context;
    return rank == mover->root ? own_bytes(mover->call) : treev_await_size(mover, rank);
}

static inline void gather_on_node(struct treev_channel *channel, struct treev_call *call,
                                  treev_room_maker *make_room, const struct treev_buffer *program)
{
    const int root = call->root >= 0 ? call->root : 0;
    struct treev_mover mover;
    treev_begin_moving(&mover, &channel->node, &channel->packer, call, root);
    if (call->rank != root) {
        treev_move_block(&mover, call->rank, &call->own);
        return;
    }
    if (make_room)
        make_room(call, (struct treev_sizes){size_in_lane, &mover});
    treev_copy_own(&channel->packer, call, &call->own, &call->all);
    treev_move_blocks(&mover, &call->all);
    if (program)
        treev_put_in_order(&channel->packer, call, program,
                           (struct treev_sizes){size_in_lane, &mover});
    treev_end_moving(&mover);
}

TREEV_HOT void treev_gather(struct treev_channel *channel, struct treev_call *call,
                            treev_room_maker *make_room)
{
    struct treev_buffer buffer;
    const bool is_aside =
        call->rank == call->root && !call->all.is_ascending && treev_set_aside(call, &buffer);
    if (treev_is_on_node(channel))
        gather_on_node(channel, call, make_room, is_aside ? &buffer : NULL);
    else
        gather_on_tree(channel, call, make_room, is_aside ? &buffer : NULL);
}

TREEV_HOT static void play(struct treev_channel *channel, struct treev_call *call)
{
    treev_gather(channel, call, NULL);
}

TREEV_HOT static enum treev_reason run(struct treev_channel *channel, struct treev_call *call)
{
    return treev_run_rooted(channel, call, play);
}

const struct treev_operation treev_gather_operation = {treev_inspect_regular, treev_call_mpi, run,
                                                       treev_call_mpi};
const struct treev_operation treev_gatherv_operation = {treev_inspect_irregular, treev_call_mpi,
                                                        run, treev_call_mpi};
