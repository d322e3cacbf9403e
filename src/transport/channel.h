/* What a communicator needs before it can use the tree: a private communicator, the ranks' order
 * and shape, the node's ring, and scratch memory. */
#ifndef TREEV_CHANNEL_H
#define TREEV_CHANNEL_H

#include "data/pack.h"
#include "rule/clock.h"
#include "scratch.h"
#include "segment.h"
#include "tree/nodes.h"

/* MPI promises tags up to 32767. */
enum treev_tag {
    /* Tags below this number the calls, for messages whose sender the receiver cannot name. No rank
     * runs further ahead than the next agreement. */
    TREEV_CALL_TAGS = 24576,
    TREEV_TAG_SUMMARY,
    TREEV_TAG_DIRECT,
    TREEV_TAG_SELF,
    TREEV_TAG_HOP,
    TREEV_TAG_NEVER_SENT,
    TREEV_TAG_BUNDLE,
    TREEV_BUNDLE_TAGS = 8000
};
_Static_assert(TREEV_CALL_TAGS > (TREEV_LONGEST_TREE_EPOCH * TREEV_OP_COUNT), "tags would clash");

struct treev_channel {
    MPI_Comm comm;
    int me; /* this rank's position */
    uint64_t calls;
    struct treev_cube home; /* its leaf: its node with the stage, and otherwise itself */
    enum treev_staging staging;
    struct treev_segment segment;
    struct treev_packer packer;
    struct treev_nodes nodes;
    struct treev_tuning tuning;
    struct treev_shape shape;
    struct treev_scratch scratch;
};

/* Collective. Returns NULL on all ranks if any lacks the resources. */
struct treev_channel *treev_open_channel(const struct treev_call *call, struct treev_tuning tuning);
void treev_close_channel(struct treev_channel *channel);

/* Its first lines, which are all that a small call on the root's node reads. */
static inline void treev_prefetch_channel(const struct treev_channel *channel)
{
    for (size_t at = 0; at < offsetof(struct treev_channel, tuning); at += TREEV_LINE)
        __builtin_prefetch((const char *)channel + at);
}

#endif
