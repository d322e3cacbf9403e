/* The regular gather and scatter. Every rank knows all sizes, and with equal sizes a fixed root is
 * as good a holder as any, so there is nothing to construct: one message of bare data per rank.
 * A cube that would be oversized is left in parts, which deal with the root itself.
 * The node stage has agents to tell of, so there the irregular calls do the work. */
#include "gatherv.h"
#include "operation.h"
#include "scatterv.h"
#include "transport/transfer.h"

static bool set_sizes(struct treev_exchange *exchange, struct treev_cube cube, int64_t bytes)
{
    if (!treev_expect_sizes(exchange, cube))
        return false;
    for (int position = cube.first; position < cube.end; position++)
        treev_set_size(&exchange->tree, position, bytes);
    return true;
}

static void serve_bundle(void *context, struct treev_cube part, struct treev_cube joined)
{
    struct treev_exchange *const exchange = context;
    (void)joined;
    if (!exchange->tree.scatter)
        treev_receive_blocks(exchange, &exchange->call->all, treev_bundle(part), part.first);
    else
        treev_send_blocks(exchange, &exchange->call->all, treev_bundle(part), part.first);
}

static void act_as_root(struct treev_exchange *exchange, int64_t bytes)
{
    const struct treev_call *const call = exchange->call;
    const struct treev_cube whole = {0, call->ranks};
    const bool gather = !exchange->tree.scatter;
    /* The buffers may overlap, so the own block is read first and written last. */
    if (gather && !treev_in_place(call)) {
        set_sizes(exchange, treev_single(exchange->me), treev_room(&call->own, call->rank));
        treev_copy_own(exchange, &call->own, &call->all);
    }
    if (!set_sizes(exchange, whole, bytes))
        return;
    for (int i = 0; i < exchange->joins; i++)
        treev_visit_bundles(&exchange->tree,
                            exchange->partners[gather ? i : exchange->joins - 1 - i], whole,
                            serve_bundle, exchange);
    treev_move_direct_blocks(exchange, whole);
    treev_finish_all(exchange);
    if (!gather)
        treev_copy_own(exchange, &call->all, &call->own);
}

static void relay(struct treev_exchange *exchange, struct treev_cube cube, int children, int parent)
{
    const struct treev_tree *const tree = &exchange->tree;
    const struct treev_buffer *const own = &exchange->call->own;
    const bool gather = !exchange->tree.scatter;
    char *const bundle = treev_take(exchange, treev_bundle_bytes(tree, cube));
    if (!gather) {
        treev_receive_packed(exchange, treev_bundle(cube), bundle, parent);
        treev_finish_all(exchange);
    }
    for (int i = 0; i < children; i++) {
        const struct treev_cube part = exchange->partners[gather ? i : children - 1 - i];
        char *const place = bundle ? bundle + treev_offset(tree, cube, part.first) : NULL;
        if (gather)
            treev_receive_packed(exchange, treev_bundle(part), place, part.first);
        else
            treev_send_packed(exchange, treev_bundle(part), place, part.first);
    }
    if (gather) {
        if (bundle)
            treev_pack(exchange, own, treev_own_piece(exchange), bundle);
        treev_finish_all(exchange);
        treev_send_packed(exchange, treev_bundle(cube), bundle, parent);
    } else if (!exchange->lost) {
        treev_unpack(exchange, own, treev_own_piece(exchange), bundle);
    }
    treev_finish_all(exchange);
    treev_give_back(exchange, bundle);
}

static void act_as_holder(struct treev_exchange *exchange, int64_t bytes)
{
    const struct treev_tree *const tree = &exchange->tree;
    const struct treev_cube cube = treev_own_cube(exchange, bytes);
    int children = 0;
    while (treev_contains(cube, exchange->partners[children].first))
        children++;
    const struct treev_cube joined = treev_join(cube, exchange->partners[children]);
    const int parent = treev_exceeds_limit(tree, joined, treev_width(joined) * bytes)
                           ? tree->root
                           : treev_fixed_root(joined, tree->root);
    if (!set_sizes(exchange, cube, bytes))
        return;
    if (treev_is_direct(tree, exchange->me))
        treev_move_direct_blocks(exchange, cube);
    else if (children)
        relay(exchange, cube, children, parent);
    else if (!exchange->tree.scatter)
        treev_send_blocks(exchange, &exchange->call->own, treev_bundle(cube), parent);
    else
        treev_receive_blocks(exchange, &exchange->call->own, treev_bundle(cube), parent);
}

static void on_tree(struct treev_exchange *exchange)
{
    const struct treev_call *const call = exchange->call;
    const bool at_root = call->rank == call->root;
    const int64_t bytes = treev_room(at_root ? &call->all : &call->own, call->rank);
    if (!bytes)
        return;
    if (exchange->ring && exchange->tree.scatter)
        treev_scatter(exchange);
    else if (exchange->ring)
        treev_gather(exchange, NULL);
    else if (at_root)
        act_as_root(exchange, bytes);
    else
        act_as_holder(exchange, bytes);
    treev_finish_all(exchange);
}

static int native_gather(struct treev_call *call)
{
    const struct treev_buffer *const own = &call->own, *const all = &call->all;
    /* NOLINTBEGIN(*-narrowing-conversions) */
    return TREEV_NATIVE(call, Gather, own->base, own->count, own->type.handle, (void *)all->base,
                        all->count, all->type.handle, call->root, call->comm);
    /* NOLINTEND(*-narrowing-conversions) */
}

static int native_scatter(struct treev_call *call)
{
    const struct treev_buffer *const own = &call->own, *const all = &call->all;
    /* NOLINTBEGIN(*-narrowing-conversions) */
    return TREEV_NATIVE(call, Scatter, all->base, all->count, all->type.handle, (void *)own->base,
                        own->count, own->type.handle, call->root, call->comm);
    /* NOLINTEND(*-narrowing-conversions) */
}

const struct treev_operation treev_gather_operation = {.inspect = treev_inspect_regular,
                                                       .native = native_gather,
                                                       .on_tree = on_tree,
                                                       .reject = native_gather,
                                                       .weighing = TREEV_NO_CONSTRUCTION};

const struct treev_operation treev_scatter_operation = {.inspect = treev_inspect_regular,
                                                        .native = native_scatter,
                                                        .on_tree = on_tree,
                                                        .reject = native_scatter,
                                                        .weighing = TREEV_NO_CONSTRUCTION,
                                                        .scatters = true};
