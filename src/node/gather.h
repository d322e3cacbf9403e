/* The gather on one node. Each sender copies its block into its lane and leaves, and the agent
 * copies all blocks out as they come. That is O(1) work for a sender, O(members) for the agent, and
 * two copies of each byte, of which the agent's core makes one.
 *
 * So that this core does not copy everything, the sender of a large block only offers it. The root
 * answers with the block's address, and the sender writes it there by a single copy. A root that
 * cannot take it so, or a sender whose copy fails, falls back on the lane.
 *
 * This file has the short path, and gather.c the general one. */
#ifndef TREEV_NODE_GATHER_H
#define TREEV_NODE_GATHER_H

#include "short_path.h"

/* These follow treev_begin_on_node. A direct block's message is only started. */

/* At every member but the agent. */
void treev_gather_from_member(struct treev_node *node, struct treev_call *call);

/* At the root. The first stores the blocks of all other members in any order, and the second the
 * block of one. */
void treev_gather_at_root(struct treev_node *node, struct treev_call *call,
                          struct treev_own_copy *own);
void treev_gather_one(struct treev_node *node, struct treev_call *call, int member);

/* At an agent that is not the root: puts the other members' blocks into node->bundle. */
void treev_gather_bundle(struct treev_node *node, struct treev_call *call);

TREEV_INLINE void treev_short_gather_from_member(struct treev_lanes *lanes,
                                                 const struct treev_call *call,
                                                 const struct treev_usual *usual)
{
    treev_write_short(lanes, call, lanes->me, call->root, usual->own, usual->own_bytes);
    /* The last gather's root may have put off finishing it, and will not wait in this one. */
    if (treev_root_of(lanes, lanes->call - 1) == lanes->me)
        treev_lanes_finish(lanes, lanes->call);
}

TREEV_INLINE bool treev_short_gather_at_root(struct treev_node *node, const struct treev_call *call,
                                             const struct treev_usual *usual)
{
    struct treev_lanes *const lanes = &node->gathers.lanes;
    const int root = node->me;
    if (!treev_lie_apart(call, usual))
        return false;
    if (usual->own) /* while the others' blocks are on their way; doing it twice does no harm */
        memcpy(treev_block_address(&call->all, root), usual->own, (size_t)usual->own_bytes);
    for (int rank = 0; rank < node->members; rank++) {
        const int64_t bytes = treev_room(&call->all, rank);
        if (rank + TREEV_PREFETCHED < node->members)
            __builtin_prefetch(treev_cell_of(lanes, rank + TREEV_PREFETCHED, lanes->call));
        if (rank != root && bytes && !treev_await_short(lanes, call, rank, rank, bytes))
            return false;
    }

    for (int rank = 0; rank < node->members; rank++) {
        const int64_t bytes = treev_room(&call->all, rank);
        if (rank != root && bytes)
            treev_read_short(lanes, call, rank, rank, treev_block_address(&call->all, rank), bytes);
    }
    treev_write_short(lanes, call, root, root, NULL, 0);
    treev_finish_short(lanes, usual->blocks == node->members, usual->largest);
    return true;
}

TREEV_INLINE enum treev_outcome treev_short_gather(struct treev_node *node, struct treev_call *call,
                                                   const struct treev_known_types *known)
{
    struct treev_lanes *const lanes = &node->gathers.lanes;
    struct treev_usual usual = {.own = NULL};
    if (!treev_survey(call, known, node->gathers.largest_short, &usual) ||
        !treev_is_on_host(&usual))
        return TREEV_DECLINED;
    treev_lanes_begin(lanes, call->root);
    if (call->root != node->me) {
        treev_short_gather_from_member(lanes, call, &usual);
        return TREEV_RAN;
    }
    if (treev_short_gather_at_root(node, call, &usual))
        return TREEV_RAN;
    treev_lanes_take_back(lanes);
    return TREEV_DECLINED;
}

#endif
