#include "sizes.h"

enum {
    /* A tree that was not needed costs about this many overheads for each doubling of the ranks, */
    LOSS_PER_DOUBLING = 4,
    /* and a few percent of the transfer, where one overhead is worth a few kilobytes. */
    BYTES_PER_LOSS = 128 * 1024
};

TREEV_HOT bool treev_agreement_due(uint64_t call)
{
    return (call & (call - 1)) == 0 || call % TREEV_AGREEMENT_PERIOD == 0;
}

/* The tree saves the root an overhead per rank and costs a latency per level, so it pays up to
 * larger blocks on more ranks. A native scatter hides its overheads behind the transfers; a native
 * gather cannot, so enough small blocks pay for the tree whatever the others are. A regular call
 * has no construction to pay for. */
static int64_t max_bytes(struct treev_load load, const struct treev_thresholds *thresholds)
{
    if (thresholds->max_bytes != TREEV_AUTO)
        return thresholds->max_bytes;
    if (thresholds->weighing == TREEV_ROOT_SENDS)
        return 1024 + INT64_C(16) * thresholds->ranks;
    if (thresholds->weighing == TREEV_ROOT_RECEIVES &&
        (!load.small_blocks || load.small_blocks < thresholds->min_ranks))
        return TREEV_SMALL_BLOCK + INT64_C(24) * thresholds->ranks;
    return TREEV_INFINITE;
}

TREEV_HOT bool treev_weigh(struct treev_stakes *stakes, struct treev_load load,
                           const struct treev_thresholds *thresholds)
{
    const int64_t won_before = stakes->won;
    int64_t latency = 0;
    for (int rest = thresholds->ranks; rest; rest /= 2)
        latency += LOSS_PER_DOUBLING;
    if (!load.blocks || load.blocks < thresholds->min_ranks)
        stakes->lost_sparse += latency;
    else if ((load.bytes - 1) / load.blocks >= max_bytes(load, thresholds))
        stakes->lost_large += latency + load.bytes / BYTES_PER_LOSS;
    else
        stakes->won += load.blocks;
    return stakes->won > won_before;
}

enum treev_route treev_verdict(struct treev_stakes stakes)
{
    if (stakes.won > stakes.lost_sparse + stakes.lost_large)
        return TREEV_ON_TREE;
    return stakes.lost_large > stakes.lost_sparse ? TREEV_LARGE_BLOCKS : TREEV_FEW_BLOCKS;
}
