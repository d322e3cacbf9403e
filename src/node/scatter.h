/* The scatter on one node. The agent copies each block into its member's lane and leaves, and each
 * member copies its own out. That is O(members) work for the agent, O(1) for a receiver, and two
 * copies of each byte, of which the agent's core makes one.
 *
 * So that this core does not copy everything, the root only offers a large block, with its address,
 * and the receiver reads it from there by a single copy. A receiver that cannot take it so, or
 * whose copy fails, asks for the lane.
 *
 * If the root cannot offer its large blocks at all, the MPI's own scatter is the fastest way left.
 * Every receiver waits for its cell, so the root can send them all there without an agreement.
 *
 * This file has the short path, and scatter.c the general one. */
#ifndef TREEV_NODE_SCATTER_H
#define TREEV_NODE_SCATTER_H

#include "short_path.h"

/* These follow treev_begin_on_node. A direct block's message is only started. */

/* At the root, and at every member but the agent. */
enum treev_outcome treev_scatter_from_root(struct treev_node *node, struct treev_call *call,
                                           struct treev_own_copy *own);
enum treev_outcome treev_scatter_to_member(struct treev_node *node, struct treev_call *call);

/* At an agent that is not the root: hands out the blocks in node->bundle, whose carried ones are
 * end to end in `data`. That is NULL if they are lost. */
void treev_scatter_bundle(struct treev_node *node, struct treev_call *call, const char *data);

TREEV_INLINE bool treev_short_scatter_to_member(struct treev_lanes *lanes,
                                                const struct treev_call *call,
                                                const struct treev_usual *usual)
{
    const int64_t bytes = usual->own_bytes;
    if (bytes && !treev_await_short(lanes, call, lanes->me, call->root, bytes))
        return false;
    if (bytes)
        treev_read_short(lanes, call, lanes->me, call->root, usual->own, bytes);
    treev_finish_short(lanes, bytes > 0, bytes);
    return true;
}

/* The root's own block is last, since it may overwrite the others, or the counts. */
TREEV_INLINE void treev_short_scatter_from_root(struct treev_node *node,
                                                const struct treev_call *call,
                                                const struct treev_usual *usual)
{
    struct treev_lanes *const lanes = &node->scatters.lanes;
    const int root = node->me;
    for (int rank = 0; rank < node->members; rank++)
        if (rank != root)
            treev_write_short(lanes, call, rank, rank, treev_block_address(&call->all, rank),
                              treev_room(&call->all, rank));
    treev_write_short(lanes, call, root, root, NULL, 0);
    if (usual->own)
        memmove(usual->own, treev_block_address(&call->all, root), (size_t)usual->own_bytes);
    treev_finish_short(lanes, true, 0);
}

TREEV_INLINE enum treev_outcome treev_short_scatter(struct treev_node *node,
                                                    struct treev_call *call,
                                                    const struct treev_known_types *known)
{
    struct treev_lanes *const lanes = &node->scatters.lanes;
    struct treev_usual usual = {.own = NULL};
    if (!treev_survey(call, known, node->scatters.largest_short, &usual) ||
        !treev_is_on_host(&usual))
        return TREEV_DECLINED;
    treev_lanes_begin(lanes, call->root);
    if (call->root == node->me) {
        treev_short_scatter_from_root(node, call, &usual);
        return TREEV_RAN;
    }
    if (treev_short_scatter_to_member(lanes, call, &usual))
        return TREEV_RAN;
    treev_lanes_take_back(lanes);
    return TREEV_DECLINED;
}

#endif
