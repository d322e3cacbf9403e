/* The size thresholds: which route they propose, and when the ranks agree on it. No MPI here. */
#ifndef TREEV_SIZES_H
#define TREEV_SIZES_H

#include "data/block.h"
#include "settings/settings.h"

/* Why a call goes native. report.c says each in words. */
enum treev_reason {
    TREEV_NO_REASON,
    TREEV_SWITCHED_OFF,
    TREEV_NOT_NAMED,
    TREEV_ONE_RANK,
    TREEV_FEW_RANKS,
    TREEV_FEW_UNSHARED,
    TREEV_INTERCOMM,
    TREEV_OTHER_WORLD,
    TREEV_FEW_BLOCKS,
    TREEV_LARGE_BLOCKS,
    TREEV_LARGE_TOTAL,
    TREEV_ABOVE_SHARED,
    TREEV_NOT_SHARED,
    TREEV_IRREGULAR,
    TREEV_ON_DEVICE,
    TREEV_TOO_EARLY,
    TREEV_DRIFT,
    TREEV_ON_TRIAL,
    TREEV_NATIVE_FASTER,
    TREEV_NO_RESOURCES,
    TREEV_IDUP,
    TREEV_OUT_OF_STEP,
    TREEV_RANKS_DIFFER,
    TREEV_BAD_ARGUMENTS
};
enum { TREEV_REASON_COUNT = TREEV_BAD_ARGUMENTS + 1 };

/* Where a communicator's ranks are. */
enum treev_layout {
    TREEV_ONE_NODE,     /* they all share memory */
    TREEV_SHARED_NODES, /* those of each node do */
    TREEV_UNSHARED
};

/* On fewer ranks a root's messages cost less than a tree's waiting. */
enum { TREEV_TREE_RANKS = 32 };

struct treev_thresholds {
    enum treev_op op;
    int ranks;
    enum treev_layout layout;
    int64_t min_ranks, max_bytes, shared_bytes; /* each may be TREEV_AUTO */
    int64_t staged_bytes; /* if the clock watches over shared nodes: the largest block in a lane */
};

/* What treev's route would have won and lost on some calls, in per-message overheads. */
struct treev_score {
    int64_t won, lost;
    int64_t reason; /* for one of the losses */
};

/* How many calls a communicator makes before its ranks first agree. */
int64_t treev_patience(int ranks, bool is_world);

/* A set-up is wasted unless it serves calls that natively take so many times as long as it did. A
 * process counts those, and each makes its later communicators wait longer for theirs. */
enum { TREEV_REPAYMENT = 8, TREEV_MOST_WASTED = 4 };
bool treev_is_early(int wasted, int ranks, int64_t calls);

/* Without the clock: the number of the next call with an agreement. */
int64_t treev_next_agreement(int64_t call, int64_t longest_period);

/* Why no call of the operation can ever pass, if none can. */
enum treev_reason treev_rule_out(const struct treev_thresholds *thresholds);

/* Whether any two calls can differ in their route. If not, all pass. */
bool treev_needs_score(const struct treev_thresholds *thresholds);

enum treev_reason treev_size_up(struct treev_load load, const struct treev_thresholds *thresholds);

/* Adds a call to the score. */
void treev_weigh(struct treev_score *score, struct treev_load load,
                 const struct treev_thresholds *thresholds);

/* `otherwise` is for a score with no call in it. */
enum treev_reason treev_verdict(struct treev_score score, enum treev_reason otherwise);

#endif
