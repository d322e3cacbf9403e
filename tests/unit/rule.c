/* The routing rule. */
#include "rule.h"
#include "../check.h"

static const struct treev_thresholds thresholds = {560, 32, 1000};

static enum treev_route verdict(const struct treev_load *loads, int count)
{
    struct treev_stakes stakes = {0};
    for (int i = 0; i < count; i++)
        treev_weigh(&stakes, loads[i], &thresholds);
    return treev_verdict(stakes);
}

static enum treev_route one_call(int64_t blocks, int64_t bytes)
{
    return verdict(&(struct treev_load){blocks, bytes}, 1);
}

int main(void)
{
    static const uint64_t due[] = {1, 2, 4, 8, 16, 32, 64, 128, 256, 384, 512, 640};
    const struct treev_load dense = {560, 2240}, sparse = {2, 8}, huge = {560, INT64_C(1) << 33};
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
    CHECK(verdict((struct treev_load[]){dense, {560, 5600000}}, 2) == TREEV_ON_TREE);
    CHECK(verdict((struct treev_load[]){dense, huge, sparse}, 3) == TREEV_LARGE_BLOCKS);

    CHECK(treev_max_bytes(5, TREEV_GATHERV, 560) == 5);
    for (enum treev_op op = TREEV_GATHERV; op <= TREEV_SCATTERV; op++)
        CHECK(treev_max_bytes(TREEV_AUTO, op, 6400) > treev_max_bytes(TREEV_AUTO, op, 560));
    return 0;
}
