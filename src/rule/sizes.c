#include "sizes.h"

enum {
    AGREEMENT_PERIOD = 128,
    /* A tree that was not needed costs about this many overheads for each doubling of the ranks, */
    LOSS_PER_DOUBLING = 4,
    /* and a few percent of the transfer, where one overhead is worth a few kilobytes. */
    BYTES_PER_LOSS = 128 * 1024,
    /* In a large scatter the root alone copies into shared memory, while natively all receivers
     * copy at once. Up to so many ranks it is still as fast. */
    FEW_RECEIVERS = 8
};

int64_t treev_next_agreement(int64_t call)
{
    int64_t period = 1;
    while (period <= call && period < AGREEMENT_PERIOD)
        period *= 2;
    return (call / period + 1) * period;
}

/* The tree saves the root an overhead per rank and costs a latency per level, so it pays up to
 * larger blocks on more ranks. A native scatter hides its overheads behind the transfers; a native
 * gather cannot, so enough small blocks pay for the tree whatever the others are. A regular call
 * is a tree natively too, so the same limits serve. */
static int64_t auto_max_bytes(struct treev_load load, const struct treev_thresholds *thresholds)
{
    if (treev_flow_of(thresholds->op) == TREEV_FROM_ROOT)
        return 1024 + INT64_C(16) * thresholds->ranks;
    if (!load.small_blocks ||
        load.small_blocks < treev_min_ranks(thresholds->min_ranks, thresholds->op, false))
        return TREEV_SMALL_BLOCK + INT64_C(24) * thresholds->ranks;
    return TREEV_INFINITE;
}

static bool has_enough_blocks(struct treev_load load, const struct treev_thresholds *thresholds)
{
    if (treev_flow_of(thresholds->op) == TREEV_TO_ALL)
        return load.blocks >= thresholds->min_ranks;
    if (thresholds->is_on_node && thresholds->min_ranks == TREEV_AUTO)
        return true;
    return load.blocks &&
           load.blocks >= treev_min_ranks(thresholds->min_ranks, thresholds->op, false);
}

TREEV_HOT enum treev_reason treev_size_up(struct treev_load load,
                                          const struct treev_thresholds *thresholds)
{
    const enum treev_flow flow = treev_flow_of(thresholds->op);
    if (!has_enough_blocks(load, thresholds))
        return TREEV_FEW_BLOCKS;
    if (flow == TREEV_TO_ALL && load.bytes > TREEV_BOARD_BYTES)
        return TREEV_LARGE_TOTAL;
    if (thresholds->max_bytes == TREEV_AUTO && (thresholds->is_on_node || flow == TREEV_TO_ALL))
        return flow == TREEV_FROM_ROOT && thresholds->ranks > FEW_RECEIVERS &&
                       load.bytes > TREEV_BOARD_BYTES
                   ? TREEV_LARGE_TOTAL
                   : TREEV_NO_REASON;
    const int64_t below_mean = (load.bytes - 1) / treev_max(load.blocks, 1);
    const bool fits = thresholds->max_bytes != TREEV_AUTO
                          ? below_mean < thresholds->max_bytes
                          : below_mean < thresholds->staged_bytes ||
                                below_mean < auto_max_bytes(load, thresholds);
    return fits ? TREEV_NO_REASON : TREEV_LARGE_BLOCKS;
}

TREEV_HOT void treev_weigh(struct treev_stakes *stakes, struct treev_load load,
                           const struct treev_thresholds *thresholds)
{
    const enum treev_reason reason = treev_size_up(load, thresholds);
    if (!reason) {
        stakes->won += load.blocks;
        return;
    }
    stakes->reason = reason;
    /* An all-gather loses nothing: its ranks can all see that they should go native. */
    if (treev_flow_of(thresholds->op) != TREEV_TO_ALL)
        stakes->lost +=
            (int64_t)LOSS_PER_DOUBLING * (32 - __builtin_clz((unsigned)thresholds->ranks)) +
            (reason != TREEV_FEW_BLOCKS ? load.bytes / BYTES_PER_LOSS : 0);
}

enum treev_reason treev_verdict(struct treev_stakes stakes, enum treev_reason otherwise)
{
    if (stakes.won > stakes.lost)
        return TREEV_NO_REASON;
    return stakes.reason ? (enum treev_reason)stakes.reason : otherwise;
}
