/* Gives a node's ranks a ring and a board in shared memory. */
#ifndef TREEV_SEGMENT_H
#define TREEV_SEGMENT_H

#include "tree/board.h"
#include "tree/nodes.h"
#include "tree/ring.h"
#include "tree/shape.h"
#include "wait.h"

/* Where ranks differ, the later reason counts. */
enum treev_staging {
    TREEV_STAGED,
    TREEV_STAGE_SWITCHED_OFF,
    TREEV_STAGE_SIMULATED,
    TREEV_STAGE_NEEDLESS,
    TREEV_STAGE_NOT_SHARED,
    TREEV_STAGE_NO_SPACE,
    TREEV_STAGE_TOO_MANY
};
enum { TREEV_STAGING_COUNT = TREEV_STAGE_TOO_MANY + 1 };

/* Collective on `node`. Returns the error of a wait, and sets *outcome for this rank. The memory
 * must stay attached until all ranks have returned. */
int treev_open_segment(struct treev_waiter waiter, const struct treev_nodes *nodes,
                       struct treev_cube node, int64_t capacity, struct treev_ring *ring,
                       struct treev_board *board, enum treev_staging *outcome);

/* Waits for nobody: the memory lasts while any rank has it attached. */
void treev_close_segment(struct treev_ring *ring);

#endif
