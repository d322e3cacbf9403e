#include "sizes.h"

enum {
    /* Before the first agreement, a root has moved about so many blocks. Fewer notice a gain
     * sooner, and cost a brief communicator more. MPI_COMM_WORLD is never freed. */
    PATIENCE_BLOCKS = 512,
    LEAST_PATIENCE = 5,
    WORLD_PATIENCE = 6,
    LONGER_AFTER_WASTE = 4, /* times */

    /* A tree that was not needed costs about this many overheads for each doubling of the ranks, */
    LOSS_PER_DOUBLING = 4,
    /* and a few percent of the transfer, where one overhead is worth a few kilobytes. */
    BYTES_PER_LOSS = 128 * 1024
};

int64_t treev_patience(int ranks, bool is_world)
{
    const int64_t calls = treev_max(PATIENCE_BLOCKS / (ranks - 1), LEAST_PATIENCE);
    return is_world ? treev_min(calls, WORLD_PATIENCE) : calls;
}

bool treev_is_early(int wasted, int ranks, int64_t calls)
{
    for (; wasted; wasted--)
        calls /= LONGER_AFTER_WASTE;
    return calls < treev_patience(ranks, false);
}

int64_t treev_next_agreement(int64_t call, int64_t longest_period)
{
    int64_t period = 1;
    while (period <= call && period < longest_period)
        period *= 2;
    return (call / period + 1) * period;
}

/* Shared memory pays from two ranks, so where nodes have it the clock may try few. */
static int64_t least_blocks(const struct treev_thresholds *thresholds)
{
    if (thresholds->min_ranks != TREEV_AUTO)
        return thresholds->min_ranks;
    if (thresholds->layout == TREEV_ONE_NODE || treev_flow_of(thresholds->op) == TREEV_TO_ALL)
        return 0;
    return thresholds->staged_bytes ? treev_min(TREEV_TREE_RANKS, thresholds->ranks / 2)
                                    : TREEV_TREE_RANKS;
}

enum treev_reason treev_rule_out(const struct treev_thresholds *thresholds)
{
    if (treev_flow_of(thresholds->op) == TREEV_TO_ALL && thresholds->layout == TREEV_UNSHARED)
        return TREEV_NOT_SHARED;
    if (thresholds->ranks >= least_blocks(thresholds))
        return TREEV_NO_REASON;
    return thresholds->layout == TREEV_UNSHARED ? TREEV_FEW_UNSHARED : TREEV_FEW_RANKS;
}

/* The ranks of an all-gather have the counts, and each call is judged by itself. */
bool treev_needs_score(const struct treev_thresholds *thresholds)
{
    const bool has_limit = thresholds->min_ranks > 1 || (thresholds->max_bytes != TREEV_AUTO &&
                                                         thresholds->max_bytes != TREEV_INFINITE);
    return thresholds->op != TREEV_COLLECT &&
           (thresholds->layout == TREEV_ONE_NODE
                ? has_limit && treev_flow_of(thresholds->op) != TREEV_TO_ALL
                : has_limit || thresholds->max_bytes == TREEV_AUTO ||
                      thresholds->min_ranks == TREEV_AUTO);
}

/* The tree saves the root an overhead per rank and costs a latency per level, so it pays up to
 * larger blocks on more ranks. A native scatter hides its overheads behind the transfers; a native
 * gather cannot, so enough small blocks pay for the tree whatever the others are. A regular call
 * is a tree natively too, so the same limits serve. */
static int64_t auto_max_bytes(struct treev_load load, const struct treev_thresholds *thresholds)
{
    if (treev_flow_of(thresholds->op) == TREEV_FROM_ROOT)
        return 1024 + INT64_C(16) * thresholds->ranks;
    if (load.small_blocks < treev_max(least_blocks(thresholds), 1))
        return TREEV_SMALL_BLOCK + INT64_C(24) * thresholds->ranks;
    return TREEV_INFINITE;
}

TREEV_HOT enum treev_reason treev_size_up(struct treev_load load,
                                          const struct treev_thresholds *thresholds)
{
    const bool to_all = treev_flow_of(thresholds->op) == TREEV_TO_ALL;
    if (load.is_on_device)
        return TREEV_ON_DEVICE;
    if (load.blocks < least_blocks(thresholds))
        return TREEV_FEW_BLOCKS;
    if (to_all && thresholds->layout != TREEV_ONE_NODE && load.bytes > TREEV_BOARD_BYTES)
        return TREEV_LARGE_TOTAL;
    if (to_all && thresholds->shared_bytes != TREEV_AUTO && load.largest > thresholds->shared_bytes)
        return TREEV_ABOVE_SHARED;
    if (thresholds->max_bytes == TREEV_AUTO && (to_all || thresholds->layout == TREEV_ONE_NODE))
        return TREEV_NO_REASON;
    const int64_t below_mean = (load.bytes - 1) / treev_max(load.blocks, 1);
    const bool fits = thresholds->max_bytes != TREEV_AUTO
                          ? below_mean < thresholds->max_bytes
                          : below_mean < thresholds->staged_bytes ||
                                below_mean < auto_max_bytes(load, thresholds);
    return fits ? TREEV_NO_REASON : TREEV_LARGE_BLOCKS;
}

TREEV_HOT void treev_weigh(struct treev_score *score, struct treev_load load,
                           const struct treev_thresholds *thresholds)
{
    const enum treev_reason reason = treev_size_up(load, thresholds);
    if (!reason) {
        score->won += load.blocks;
        return;
    }
    score->reason = treev_max(score->reason, reason);
    /* An all-gather loses nothing: its ranks can all see that they should go native. */
    if (treev_flow_of(thresholds->op) == TREEV_TO_ALL)
        return;
    /* A device's block passes the tree by, or costs its receiver a send to itself, which not every
     * MPI survives. */
    if (reason == TREEV_ON_DEVICE)
        score->lost = INT64_MAX / 2;
    else
        score->lost +=
            (int64_t)LOSS_PER_DOUBLING * (32 - __builtin_clz((unsigned)thresholds->ranks)) +
            (reason != TREEV_FEW_BLOCKS ? load.bytes / BYTES_PER_LOSS : 0);
}

enum treev_reason treev_verdict(struct treev_score score, enum treev_reason otherwise)
{
    if (score.won > score.lost)
        return TREEV_NO_REASON;
    return score.reason ? (enum treev_reason)score.reason : otherwise;
}
