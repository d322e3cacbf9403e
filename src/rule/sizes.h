/* The size thresholds: which route they propose, and when the ranks agree on it. No MPI here. */
#ifndef TREEV_SIZES_H
#define TREEV_SIZES_H

#include "settings/settings.h"

enum {
    TREEV_AGREEMENT_PERIOD = 128,
    TREEV_SMALL_BLOCK = 8192 /* bytes, up to which a message's overhead is worth saving */
};

/* The tree, or why not. */
enum treev_route {
    TREEV_ON_TREE,
    TREEV_SWITCHED_OFF,
    TREEV_NOT_NAMED,
    TREEV_FEW_RANKS,
    TREEV_INTERCOMM,
    TREEV_FEW_BLOCKS,
    TREEV_LARGE_BLOCKS,
    TREEV_TOO_EARLY,
    TREEV_OUT_OF_STEP,
    TREEV_ON_TRIAL,
    TREEV_NATIVE_FASTER,
    TREEV_NO_RESOURCES,
    TREEV_NO_STATE,
    TREEV_IDUP,
    TREEV_RANKS_DIFFER,
    TREEV_BAD_ARGUMENTS
};
enum { TREEV_ROUTE_COUNT = TREEV_BAD_ARGUMENTS + 1 };

/* One call, as its root sees it. */
struct treev_load {
    int64_t blocks; /* those that are not empty */
    int64_t bytes;
    int64_t small_blocks;
};

/* What the tree would have won and lost on some calls, in per-message overheads. */
struct treev_stakes {
    int64_t won, lost_sparse, lost_large;
};

/* How an operation's calls are weighed. */
enum treev_weighing {
    TREEV_ROOT_RECEIVES,
    TREEV_ROOT_SENDS,
    TREEV_NO_CONSTRUCTION, /* all ranks know the sizes */
    TREEV_UNWEIGHED        /* none does, and the fallback is never the faster */
};

struct treev_thresholds {
    enum treev_weighing weighing;
    int ranks;
    int64_t min_ranks, max_bytes /* may be TREEV_AUTO */;
};

/* Without the clock. Calls are numbered from 1. */
bool treev_agreement_due(uint64_t call);

/* Returns whether the call is within the thresholds. */
bool treev_weigh(struct treev_stakes *stakes, struct treev_load load,
                 const struct treev_thresholds *thresholds);
enum treev_route treev_verdict(struct treev_stakes stakes);

#endif
