/* The size thresholds: which calls may gain on treev's route. Only a root knows a call's sizes, so
 * it keeps a score of the calls between two agreements, and the score proposes the route. */
#ifndef TREEV_THRESHOLDS_H
#define TREEV_THRESHOLDS_H

#include "base/block.h"
#include "reason.h"
#include "settings/settings.h"

/* Where a communicator's ranks are. */
enum treev_layout {
    TREEV_ONE_NODE,     /* they all share memory */
    TREEV_SHARED_NODES, /* those of each node do */
    TREEV_UNSHARED
};

/* What the thresholds of an operation depend on. */
struct treev_situation {
    int ranks;
    enum treev_layout layout;
    enum treev_mode mode;
    int64_t min_ranks, max_bytes, shared_bytes; /* as the user has given them */
    int64_t lane_bytes;                         /* the largest block in a lane, on several nodes */
};

/* Whether the clock has the last word. */
static inline bool treev_is_timed(enum treev_mode mode, enum treev_layout layout)
{
    return mode == TREEV_MODE_AUTO && layout != TREEV_ONE_NODE;
}

/* What a call has to meet. Each size may be TREEV_INFINITE. */
struct treev_thresholds {
    enum treev_reason ruled_out; /* why no call can ever pass, if none can */
    bool is_scored;              /* the operation's route depends on its calls' sizes */
    int64_t least_blocks;
    int64_t mean_bytes;
    int64_t enough_small_blocks; /* to pass whatever the mean */
    int64_t block_bytes, total_bytes;
};

struct treev_thresholds treev_thresholds_for(enum treev_op op,
                                             const struct treev_situation *situation);

/* Whether a call of any size passes. */
bool treev_has_no_limit(const struct treev_thresholds *thresholds);

/* Why this call does not pass, if it does not. */
enum treev_reason treev_size_up(struct treev_load load, const struct treev_thresholds *thresholds);

/* What treev's route would have won and lost on some calls, in overheads of one message. */
struct treev_score {
    int64_t won, lost;
    int64_t reason; /* for one of the losses */
};

/* Adds a call on so many ranks. */
void treev_add_to_score(struct treev_score *score, enum treev_op op, int ranks,
                        struct treev_load load, const struct treev_thresholds *thresholds);

/* A score with no call in it leaves the `last` proposal. */
enum treev_reason treev_proposal_of(struct treev_score score, enum treev_reason last);

#endif
