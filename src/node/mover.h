/* Moves the blocks of one gather or scatter between the program's buffers and the node's lanes.
 *
 * A block is copied twice: in by its sender, and out by its receiver. Both cores copy at once if it
 * has several fragments. The root, or the node's agent, does O(1) work for each member and serves
 * them as they come; every other rank does O(1) work, and talks only to that one. */
#ifndef TREEV_MOVER_H
#define TREEV_MOVER_H

#include "data/pack.h"
#include "node.h"

struct treev_mover {
    struct treev_node *node;
    struct treev_lanes *lanes;
    struct treev_packer *packer;
    struct treev_call *call;
    int root; /* a member */
};

/* Every member begins and ends every call. */
void treev_begin_moving(struct treev_mover *mover, struct treev_node *node,
                        struct treev_packer *packer, struct treev_call *call, int root);

static inline void treev_end_moving(const struct treev_mover *mover)
{
    treev_lanes_finish(mover->lanes, mover->node->me);
}

/* Writes or reads a member's lane, whichever is this rank's part. The buffer has that one block. A
 * block without room is not waited for. */
void treev_move_block(struct treev_mover *mover, int member, const struct treev_buffer *buffer);

/* At the root: the same for all other members, with a buffer that has a block for each rank. */
void treev_move_blocks(struct treev_mover *mover, const struct treev_buffer *buffer);

/* For a reader: both wait for a member's cell, and the second returns the size of its block. */
void treev_await_cell(const struct treev_lanes *lanes, enum treev_op op, int member);
int64_t treev_await_size(struct treev_mover *mover, int member);

#endif
