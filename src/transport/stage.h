/* The node stage: the tree's lowest level, in shared memory. A node is then one leaf of the tree,
 * and one of its ranks, the agent, acts for it. Blocks that the ring cannot hold are direct. */
#ifndef TREEV_STAGE_H
#define TREEV_STAGE_H

#include "pieces.h"

/* In a gather: publishes this rank's block. */
void treev_stage_own_block(struct treev_exchange *exchange, int64_t bytes);

/* At the agent: waits for the node's cells, and sets their sizes in the tree. */
void treev_await_node(struct treev_exchange *exchange, int64_t own_bytes);

/* At the agent: copies out the bundle of a cube within the node. */
void treev_copy_staged(struct treev_exchange *exchange, struct treev_cube cube, char *bundle);

/* In a scatter: publishes the node's part of the bundle of `cube`, which is NULL if it is lost. */
void treev_stage_bundle(struct treev_exchange *exchange, struct treev_cube cube,
                        const char *bundle);

/* In a scatter: waits for this rank's cell, and takes its size and its block from there. */
void treev_take_own_block(struct treev_exchange *exchange);

/* At the root: moves the other blocks of its node between its buffer and their cells. */
void treev_stage_at_root(struct treev_exchange *exchange);

#endif
