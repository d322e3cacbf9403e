/* The size thresholds: which route they propose, and when the ranks agree on it. No MPI here. */
#ifndef TREEV_SIZES_H
#define TREEV_SIZES_H

#include "settings/settings.h"

enum { TREEV_SMALL_BLOCK = 8192 }; /* bytes, up to which a message's overhead is worth saving */

/* Why a call goes native. */
enum treev_reason {
    TREEV_NO_REASON,
    TREEV_SWITCHED_OFF,
    TREEV_NOT_NAMED,
    TREEV_FEW_RANKS,
    TREEV_INTERCOMM,
    TREEV_OTHER_WORLD,
    TREEV_GPU,
    TREEV_FEW_BLOCKS,
    TREEV_LARGE_BLOCKS,
    TREEV_LARGE_TOTAL,
    TREEV_NOT_SHARED,
    TREEV_IRREGULAR,
    TREEV_TOO_EARLY,
    TREEV_OUT_OF_STEP,
    TREEV_ON_TRIAL,
    TREEV_NATIVE_FASTER,
    TREEV_NO_RESOURCES,
    TREEV_IDUP,
    TREEV_RANKS_DIFFER,
    TREEV_BAD_ARGUMENTS
};
enum { TREEV_REASON_COUNT = TREEV_BAD_ARGUMENTS + 1 };

/* One call, as a rank with all the counts sees it. */
struct treev_load {
    int64_t blocks; /* those that are not empty */
    int64_t bytes;
    int64_t small_blocks, largest;
};

/* What the tree would have won and lost on some calls, in per-message overheads. */
struct treev_stakes {
    int64_t won, lost;
    int64_t reason; /* for the latest loss */
};

struct treev_thresholds {
    enum treev_op op;
    int ranks;
    int64_t min_ranks, max_bytes; /* both may be TREEV_AUTO */
    int64_t staged_bytes;         /* up to which the clock may try blocks, with TREEV_AUTO */
    bool is_on_node;              /* all calls would pass through one node's shared memory */
};

/* On fewer ranks a root's messages cost less than a tree's waiting. Shared memory pays from two. */
static inline int64_t treev_min_ranks(int64_t setting, enum treev_op op, bool is_on_node)
{
    return setting != TREEV_AUTO                             ? setting
           : is_on_node || treev_flow_of(op) == TREEV_TO_ALL ? 2
                                                             : 32;
}

/* Without the clock: the number of the next call with an agreement. */
int64_t treev_next_agreement(int64_t call);

enum treev_reason treev_size_up(struct treev_load load, const struct treev_thresholds *thresholds);

/* Adds a call to the stakes. */
void treev_weigh(struct treev_stakes *stakes, struct treev_load load,
                 const struct treev_thresholds *thresholds);

/* `otherwise` is for stakes with no call in them. */
enum treev_reason treev_verdict(struct treev_stakes stakes, enum treev_reason otherwise);

#endif
