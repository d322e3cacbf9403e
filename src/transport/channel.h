/* What a communicator needs before it can use the tree: a private communicator, the ranks' order
 * and shape, the node's ring and board, and scratch memory. */
#ifndef TREEV_CHANNEL_H
#define TREEV_CHANNEL_H

#include "data/pack.h"
#include "scratch.h"
#include "segment.h"
#include "tags.h"
#include "tree/nodes.h"

struct treev_channel {
    MPI_Comm comm;
    int me; /* this rank's position */
    uint64_t calls;
    int last_root, joins;   /* of the partners in the scratch memory */
    struct treev_cube home; /* its leaf: its node with the stage, and otherwise itself */
    enum treev_staging staging;
    struct treev_ring ring; /* its memory is NULL without the stage */
    struct treev_board board;
    struct treev_packer packer;
    struct treev_nodes nodes;
    struct treev_tuning tuning;
    struct treev_scratch scratch;
    struct treev_shape shape;
};

/* Whether this process is below its cap on channels. */
bool treev_may_open_channel(void);

/* Whether the node stage runs, or may once there is a channel; and if so, for which blocks. */
bool treev_may_stage(const struct treev_channel *channel, struct treev_tuning tuning);
int64_t treev_staged_bytes(const struct treev_channel *channel, struct treev_tuning tuning);

/* Collective. Leaves NULL on all ranks if any lacks the resources. Returns the error of a wait,
 * which has been raised. */
int treev_open_channel(const struct treev_call *call, struct treev_tuning tuning,
                       struct treev_channel **opened);
void treev_close_channel(struct treev_channel *channel);

/* Its first lines, which are all that a small call on the root's node reads. */
static inline void treev_prefetch_channel(const struct treev_channel *channel)
{
    for (size_t at = 0; at < offsetof(struct treev_channel, scratch.partners); at += TREEV_LINE)
        __builtin_prefetch((const char *)channel + at);
}

#endif
