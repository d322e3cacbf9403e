/* The routing rule. */
#include "../check.h"
#include "rule/sizes.h"

static struct treev_thresholds thresholds = {TREEV_ROOT_RECEIVES, 560, 32, 1000};

static enum treev_route verdict(const struct treev_load *loads, int count)
{
    struct treev_stakes stakes = {0};
    for (int i = 0; i < count; i++)
        treev_weigh(&stakes, loads[i], &thresholds);
    return treev_verdict(stakes);
}

static enum treev_route one_call(int64_t blocks, int64_t bytes)
{
    return verdict(&(struct treev_load){blocks, bytes, 0}, 1);
}

int main(void)
{
    static const uint64_t due[] = {1, 2, 4, 8, 16, 32, 64, 128, 256, 384, 512, 640};
    const struct treev_load dense = {560, 2240, 560}, sparse = {2, 8, 2},
                            huge = {560, INT64_C(1) << 33, 0};
    int next = 0;
    for (uint64_t call = 1; call <= 640; call++)
        if (treev_agreement_due(call))
            CHECK(call == due[next++]);
    CHECK(next == LENGTH(due));

    CHECK(one_call(32, 32000) == TREEV_ON_TREE);
    CHECK(one_call(32, 32001) == TREEV_LARGE_BLOCKS);
    CHECK(one_call(31, 31) == TREEV_FEW_BLOCKS);
    CHECK(one_call(0, 0) == TREEV_FEW_BLOCKS);
    CHECK(verdict((struct treev_load[]){sparse, sparse, dense, sparse}, 4) == TREEV_ON_TREE);
    CHECK(verdict((struct treev_load[]){dense, {560, 5600000, 0}}, 2) == TREEV_ON_TREE);
    CHECK(verdict((struct treev_load[]){dense, huge, sparse}, 3) == TREEV_LARGE_BLOCKS);

    /* Many small blocks beside a few large ones count only for a gather, and only with auto. */
    const struct treev_load spikes = {560, 22400000, 448};
    CHECK(verdict(&spikes, 1) == TREEV_LARGE_BLOCKS);
    thresholds.max_bytes = TREEV_AUTO;
    CHECK(verdict(&spikes, 1) == TREEV_ON_TREE);
    thresholds.weighing = TREEV_ROOT_SENDS;
    CHECK(verdict(&spikes, 1) == TREEV_LARGE_BLOCKS);

    /* In the paper, native wins with blocks of 40 KB on 560 ranks, and loses on 1600. */
    thresholds.weighing = TREEV_ROOT_RECEIVES;
    CHECK(one_call(560, 560 * INT64_C(40000)) == TREEV_LARGE_BLOCKS);
    thresholds.ranks = 1600;
    CHECK(one_call(1600, 1600 * INT64_C(40000)) == TREEV_ON_TREE);
    return 0;
}
