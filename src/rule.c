#include "rule.h"

enum {
    /* A tree that was not needed costs about this many overheads for each doubling of the ranks, */
    LOSS_PER_DOUBLING = 4,
    /* and a few percent of the transfer, where one overhead is worth a few kilobytes. */
    BYTES_PER_LOSS = 128 * 1024
};

bool treev_agreement_due(uint64_t call)
{
    return (call & (call - 1)) == 0 || call % TREEV_AGREEMENT_PERIOD == 0;
}

/* The tree saves the root an overhead per rank and costs a latency per level, so it pays up to
 * larger blocks on more ranks. A native scatter hides its overheads behind the transfers sooner
 * than a gather does. A regular call has no construction to pay for. */
int64_t treev_max_bytes(int64_t setting, enum treev_op op, int ranks)
{
    if (setting != TREEV_AUTO)
        return setting;
    if (treev_is_regular(op))
        return TREEV_INFINITE;
    return 8192 + (op == TREEV_SCATTERV ? INT64_C(16) : INT64_C(256)) * ranks;
}

void treev_weigh(struct treev_stakes *stakes, struct treev_load load,
                 const struct treev_thresholds *thresholds)
{
    int64_t latency = 0;
    for (int rest = thresholds->ranks; rest; rest /= 2)
        latency += LOSS_PER_DOUBLING;
    if (!load.blocks || load.blocks < thresholds->min_ranks)
        stakes->lost_sparse += latency;
    else if ((load.bytes - 1) / load.blocks >= thresholds->max_bytes)
        stakes->lost_large += latency + load.bytes / BYTES_PER_LOSS;
    else
        stakes->won += load.blocks;
}

enum treev_route treev_verdict(struct treev_stakes stakes)
{
    if (stakes.won > stakes.lost_sparse + stakes.lost_large)
        return TREEV_ON_TREE;
    return stakes.lost_large > stakes.lost_sparse ? TREEV_LARGE_BLOCKS : TREEV_FEW_BLOCKS;
}
