/* The gathers: first the node's stage, and then the network's. */
#include "ops.h"

#include "collect.h"
#include "node/gather.h"
#include "stages.h"
#include "treev.h"

static bool is_near(const struct treev_stages *stages, int rank)
{
    return stages->node && treev_is_on_node(stages->node, rank);
}

static int position_of(const struct treev_stages *stages, int rank)
{
    return treev_position(stages->exchange.net->nodes, rank);
}

/* Looking at every pair is worth it only if that lets single copies run at the same time. */
static bool can_store_in_any_order(const struct treev_stages *stages)
{
    const struct treev_call *const call = stages->call;
    if (call->all.is_ascending)
        return true;
    if (!stages->node || !call->all.is_bare ||
        call->load.largest <= stages->node->gathers.largest_small)
        return false;
    for (int rank = 0; rank < call->ranks; rank++)
        if (treev_overlaps_another(&call->all, call->ranks, rank))
            return false;
    return true;
}

/* The root's own block is first if others may overwrite it. */
static void store_as_they_come(struct treev_stages *stages)
{
    struct treev_own_copy own = treev_plan_own_copy(stages->call);
    if (!treev_can_interleave(&own))
        treev_finish_own_copy(&own);
    if (stages->node)
        treev_gather_at_root(stages->node, stages->call, &own);
    treev_finish_own_copy(&own);
    if (stages->is_on_tree)
        treev_gather_on_net(&stages->exchange, TREEV_STORE_AT_ONCE);
}

/* MPI forbids blocks that overlap in the root's buffer, but programs have them, and natively the
 * higher rank's wins. */
static void store_in_rank_order(struct treev_stages *stages)
{
    struct treev_call *const call = stages->call;
    struct treev_own_copy own = treev_plan_own_copy(call);
    if (treev_is_aliased(call))
        treev_finish_own_copy(&own);
    for (int rank = 0; rank < call->ranks; rank++) {
        if (rank == call->rank)
            treev_finish_own_copy(&own);
        else if (is_near(stages, rank))
            treev_gather_one(stages->node, call, treev_member_of(stages->node, rank));
        else
            treev_store_gathered(&stages->exchange, position_of(stages, rank));
        if (!call->all.is_ascending)
            treev_finish_messages(call);
    }
}

/* For a root that cannot store the other nodes' blocks yet. False if some sizes have not come. */
static bool fetch_from_tree(struct treev_stages *stages)
{
    return !stages->is_on_tree || treev_gather_on_net(&stages->exchange, TREEV_STORE_LATER);
}

static void act_as_root(struct treev_stages *stages)
{
    if (can_store_in_any_order(stages))
        store_as_they_come(stages);
    else if (fetch_from_tree(stages))
        store_in_rank_order(stages);
}

/* False if some sizes have not come. */
static bool act_as_sender(struct treev_stages *stages)
{
    if (!stages->is_agent) {
        treev_gather_from_member(stages->node, stages->call);
        return true;
    }
    if (stages->node)
        treev_gather_bundle(stages->node, stages->call);
    return fetch_from_tree(stages);
}

static int64_t bytes_sent_by(void *context, int rank)
{
    const struct treev_stages *const stages = context;
    const struct treev_call *const call = stages->call;
    if (rank == call->rank)
        return treev_room(&call->own, rank);
    if (is_near(stages, rank))
        return treev_await_cell(stages->lanes, call->op, treev_member_of(stages->node, rank))
            ->bytes;
    return treev_block_at(&stages->exchange.tree, position_of(stages, rank)).bytes;
}

/* If the tree chooses the root, that starts as a sender, and is the root afterwards. */
static void collect(struct treev_stages *stages)
{
    struct treev_call *const call = stages->call;
    const bool has_sizes =
        call->rank == call->root ? fetch_from_tree(stages) : act_as_sender(stages);
    if (!has_sizes || call->rank != call->root)
        return;
    treev_make_room(call, bytes_sent_by, stages);
    if (stages->is_on_tree)
        store_in_rank_order(stages);
    else
        store_as_they_come(stages);
}

TREEV_HOT void treev_run_gather(struct treev_team *team, struct treev_call *call)
{
    struct treev_stages stages;
    if (call->root == TREEV_ANY_ROOT && team->sharing == TREEV_SHARED)
        call->root = 0; /* lanes need their root in advance */
    treev_begin_stages(&stages, team, call);
    if (call->op == TREEV_COLLECT)
        collect(&stages);
    else if (call->rank == call->root)
        act_as_root(&stages);
    else
        act_as_sender(&stages);
    treev_end_stages(&stages);
    if (call->op == TREEV_COLLECT)
        treev_hand_over(call, call->error);
}
