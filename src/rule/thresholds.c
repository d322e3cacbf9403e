#include "thresholds.h"

#include "base/compiler.h"

enum { ON_ONE_NODE, GATHER, SCATTER, ALLGATHER };

/* The thresholds where the user has given none. All rows but the first are for several nodes. */
struct row {
    int least_blocks; /* that are not empty; 0 is no limit */
    int mean_bytes;   /* and so many more for each rank; 0 is no limit */
    int mean_bytes_per_rank;
    bool small_blocks_suffice;
    int total_bytes; /* 0 is no limit */
};

static const struct row table[] = {
    /* Shared memory pays from two ranks on, and at any size. */
    [ON_ONE_NODE] = {.least_blocks = 0},

    /* The tree saves the root an overhead for each block, and costs a latency for each level. So it
     * needs many blocks, and pays up to larger ones on more ranks. A native gather cannot hide its
     * overheads behind the transfers, so enough small blocks pay whatever the others are. */
    [GATHER] = {.least_blocks = 32,
                .mean_bytes = TREEV_SMALL_BLOCK,
                .mean_bytes_per_rank = 24,
                .small_blocks_suffice = true},

    /* A native scatter can, so the tree stops paying much sooner. */
    [SCATTER] = {.least_blocks = 32, .mean_bytes = 1024, .mean_bytes_per_rank = 16},

    /* A byte enters a node once, which pays from two ranks on. But the call has to fit the board.
     */
    [ALLGATHER] = {.total_bytes = TREEV_BOARD_BYTES},
};

enum {
    /* Where the clock would notice a loss, it may try more: a block on every second rank, and any
     * mean that the lanes carry. Without shared memory it needs so many ranks, since with fewer the
     * tree is hardly deeper than the root's own messages. */
    TIMED_RANKS_PER_BLOCK = 2,
    TIMED_UNSHARED_RANKS = 8,

    /* A tree that was not needed costs about this many overheads for each doubling of the ranks, */
    LOSS_PER_DOUBLING = 4,
    /* and a few percent of the transfer, where one overhead is worth a few kilobytes. */
    BYTES_PER_LOSS = 128 * 1024
};

static const struct row *row_for(enum treev_op op, enum treev_layout layout)
{
    if (layout == TREEV_ONE_NODE)
        return &table[ON_ONE_NODE];
    if (treev_is_allgather(op))
        return &table[ALLGATHER];
    return &table[treev_is_scatter(op) ? SCATTER : GATHER];
}

static struct treev_thresholds from_row(const struct row *row,
                                        const struct treev_situation *situation)
{
    struct treev_thresholds thresholds = {.least_blocks = row->least_blocks,
                                          .mean_bytes = TREEV_INFINITE,
                                          .enough_small_blocks = TREEV_INFINITE,
                                          .block_bytes = TREEV_INFINITE,
                                          .total_bytes = TREEV_INFINITE};
    if (row->mean_bytes)
        thresholds.mean_bytes =
            row->mean_bytes + row->mean_bytes_per_rank * (int64_t)situation->ranks;
    if (row->total_bytes)
        thresholds.total_bytes = row->total_bytes;
    return thresholds;
}

static void widen_for_clock(struct treev_thresholds *thresholds,
                            const struct treev_situation *situation)
{
    const bool is_shared = situation->layout == TREEV_SHARED_NODES;
    if (is_shared || situation->ranks >= TIMED_UNSHARED_RANKS)
        thresholds->least_blocks =
            treev_min(thresholds->least_blocks, situation->ranks / TIMED_RANKS_PER_BLOCK);
    if (is_shared)
        thresholds->mean_bytes = treev_max(thresholds->mean_bytes, situation->lane_bytes);
}

static void apply_settings(struct treev_thresholds *thresholds, const struct row *row,
                           const struct treev_situation *situation)
{
    if (situation->mode == TREEV_MODE_TREE) {
        thresholds->least_blocks = 0;
        thresholds->mean_bytes = TREEV_INFINITE;
        return;
    }
    if (situation->min_ranks != TREEV_AUTO)
        thresholds->least_blocks = situation->min_ranks;
    if (situation->max_bytes != TREEV_AUTO)
        thresholds->mean_bytes = situation->max_bytes;
    else if (row->small_blocks_suffice)
        thresholds->enough_small_blocks = treev_max(thresholds->least_blocks, 1);
}

static enum treev_reason rule_out(enum treev_op op, const struct treev_thresholds *thresholds,
                                  const struct treev_situation *situation)
{
    const bool is_unshared = situation->layout == TREEV_UNSHARED;
    if (treev_is_allgather(op) && is_unshared)
        return TREEV_NOT_SHARED;
    if (situation->ranks >= thresholds->least_blocks)
        return TREEV_NO_REASON;
    return is_unshared ? TREEV_FEW_UNSHARED : TREEV_FEW_RANKS;
}

/* Every rank has an all-gather's counts, so each call is judged by itself. Its score only says
 * whether a set-up between nodes is of use. treev_collect has no sizes in advance. */
static bool needs_score(enum treev_op op, const struct treev_thresholds *thresholds,
                        const struct treev_situation *situation)
{
    if (op == TREEV_COLLECT || situation->mode == TREEV_MODE_TREE)
        return false;
    if (treev_is_allgather(op))
        return situation->layout != TREEV_ONE_NODE;
    return !treev_has_no_limit(thresholds);
}

struct treev_thresholds treev_thresholds_for(enum treev_op op,
                                             const struct treev_situation *situation)
{
    const struct row *const row = row_for(op, situation->layout);
    struct treev_thresholds thresholds = from_row(row, situation);
    if (treev_is_timed(situation->mode, situation->layout))
        widen_for_clock(&thresholds, situation);
    apply_settings(&thresholds, row, situation);
    if (treev_is_allgather(op) && situation->shared_bytes != TREEV_AUTO)
        thresholds.block_bytes = situation->shared_bytes;
    thresholds.ruled_out = rule_out(op, &thresholds, situation);
    thresholds.is_scored = needs_score(op, &thresholds, situation);
    return thresholds;
}

bool treev_has_no_limit(const struct treev_thresholds *thresholds)
{
    return thresholds->least_blocks <= 1 && thresholds->mean_bytes == TREEV_INFINITE &&
           thresholds->block_bytes == TREEV_INFINITE && thresholds->total_bytes == TREEV_INFINITE;
}

TREEV_HOT enum treev_reason treev_size_up(struct treev_load load,
                                          const struct treev_thresholds *thresholds)
{
    if (load.is_on_device) /* such blocks are messages on either route */
        return TREEV_ON_DEVICE;
    if (load.blocks < thresholds->least_blocks)
        return TREEV_FEW_BLOCKS;
    if (load.bytes > thresholds->total_bytes)
        return TREEV_LARGE_TOTAL;
    if (load.largest > thresholds->block_bytes)
        return TREEV_ABOVE_SHARED;
    if (load.largest <= thresholds->mean_bytes ||
        load.small_blocks >= thresholds->enough_small_blocks)
        return TREEV_NO_REASON;
    const int64_t mean = (load.bytes + load.blocks - 1) / load.blocks;
    return mean <= thresholds->mean_bytes ? TREEV_NO_REASON : TREEV_LARGE_BLOCKS;
}

static int64_t loss_of(enum treev_reason reason, int ranks, struct treev_load load)
{
    const int64_t doublings = 32 - __builtin_clz((unsigned)ranks);
    const int64_t transfer = reason == TREEV_FEW_BLOCKS ? 0 : load.bytes / BYTES_PER_LOSS;
    return LOSS_PER_DOUBLING * doublings + transfer;
}

/* An all-gather loses nothing: its ranks can all see that they should go native. */
TREEV_HOT void treev_add_to_score(struct treev_score *score, enum treev_op op, int ranks,
                                  struct treev_load load, const struct treev_thresholds *thresholds)
{
    const enum treev_reason reason = treev_size_up(load, thresholds);
    if (!reason) {
        score->won += load.blocks;
        return;
    }
    score->reason = treev_max(score->reason, reason);
    if (!treev_is_allgather(op))
        score->lost += loss_of(reason, ranks, load);
}

enum treev_reason treev_proposal_of(struct treev_score score, enum treev_reason last)
{
    if (score.won > score.lost)
        return TREEV_NO_REASON;
    return score.reason ? (enum treev_reason)score.reason : last;
}
