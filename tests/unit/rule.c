/* The routing rule. */
#include "../check.h"
#include "rule/sizes.h"

static struct treev_thresholds thresholds = {TREEV_GATHERV, 560, TREEV_UNSHARED, TREEV_AUTO, 1000,
                                             TREEV_AUTO,    0};

static enum treev_reason verdict(const struct treev_load *loads, int count)
{
    struct treev_score score = {0};
    for (int i = 0; i < count; i++)
        treev_weigh(&score, loads[i], &thresholds);
    return treev_verdict(score, TREEV_TOO_EARLY);
}

static enum treev_reason one_call(int64_t blocks, int64_t bytes)
{
    return verdict(&(struct treev_load){.blocks = blocks, .bytes = bytes}, 1);
}

int main(void)
{
    static const int64_t due[] = {1, 2, 4, 8, 16, 32, 64, 128, 256, 384, 512, 640};
    const struct treev_load dense = {560, 2240, 560, 4, false}, sparse = {2, 8, 2, 4, false},
                            huge = {560, INT64_C(1) << 33, 0, 0, false},
                            on_device = {.is_on_device = true};
    for (int i = 1; i < LENGTH(due); i++)
        CHECK(treev_next_agreement(due[i - 1], 128) == due[i] &&
              treev_next_agreement(due[i] - 1, 128) == due[i]);

    CHECK(verdict(NULL, 0) == TREEV_TOO_EARLY);
    CHECK(one_call(32, 32000) == TREEV_NO_REASON);
    CHECK(one_call(32, 32001) == TREEV_LARGE_BLOCKS);
    CHECK(one_call(31, 31) == TREEV_FEW_BLOCKS);
    CHECK(one_call(0, 0) == TREEV_FEW_BLOCKS);
    CHECK(verdict((struct treev_load[]){sparse, sparse, dense, sparse}, 4) == TREEV_NO_REASON);
    CHECK(verdict((struct treev_load[]){dense, {560, 5600000, 0, 0, false}}, 2) == TREEV_NO_REASON);
    CHECK(verdict((struct treev_load[]){dense, sparse, huge}, 3) == TREEV_LARGE_BLOCKS);
    CHECK(verdict((struct treev_load[]){dense, on_device, sparse, dense}, 4) == TREEV_ON_DEVICE);

    /* Many small blocks beside a few large ones count only for a gather, and only with auto. */
    const struct treev_load spikes = {560, 22400000, 448, 0, false};
    CHECK(verdict(&spikes, 1) == TREEV_LARGE_BLOCKS);
    thresholds.max_bytes = TREEV_AUTO;
    CHECK(verdict(&spikes, 1) == TREEV_NO_REASON);
    thresholds.op = TREEV_SCATTERV;
    CHECK(verdict(&spikes, 1) == TREEV_LARGE_BLOCKS);

    /* In the paper, native wins with blocks of 40 KB on 560 ranks, and loses on 1600. */
    thresholds.op = TREEV_GATHERV;
    CHECK(one_call(560, 560 * INT64_C(40000)) == TREEV_LARGE_BLOCKS);
    thresholds.ranks = 1600;
    CHECK(one_call(1600, 1600 * INT64_C(40000)) == TREEV_NO_REASON);

    /* What shared memory can take is the clock's to judge, but a given limit holds. */
    thresholds = (struct treev_thresholds){
        TREEV_SCATTER, 32, TREEV_SHARED_NODES, TREEV_AUTO, TREEV_AUTO, TREEV_AUTO, 8192};
    CHECK(one_call(32, 32L * 8192) == TREEV_NO_REASON &&
          one_call(32, 32L * 8193) == TREEV_LARGE_BLOCKS);
    thresholds.max_bytes = 100;
    CHECK(one_call(32, 32L * 101) == TREEV_LARGE_BLOCKS);

    /* With shared memory the clock may try few ranks, if half of them have blocks. */
    thresholds.ranks = 8;
    CHECK(!treev_rule_out(&thresholds) && !one_call(4, 4) && one_call(3, 3) == TREEV_FEW_BLOCKS);
    thresholds.staged_bytes = 0;
    CHECK(treev_rule_out(&thresholds) == TREEV_FEW_RANKS);
    thresholds.layout = TREEV_UNSHARED;
    CHECK(treev_rule_out(&thresholds) == TREEV_FEW_UNSHARED);

    /* On one node there is nothing to decide, but given limits hold. */
    thresholds = (struct treev_thresholds){
        TREEV_SCATTERV, 128, TREEV_ONE_NODE, TREEV_AUTO, TREEV_AUTO, 100, 0};
    CHECK(!treev_needs_score(&thresholds) && !one_call(1, 1) && !one_call(128, 1 << 30));
    thresholds.min_ranks = 3, thresholds.max_bytes = 100;
    CHECK(treev_needs_score(&thresholds));
    CHECK(one_call(2, 2) == TREEV_FEW_BLOCKS && one_call(3, 301) == TREEV_LARGE_BLOCKS);

    thresholds = (struct treev_thresholds){
        TREEV_ALLGATHERV, 8, TREEV_SHARED_NODES, TREEV_AUTO, TREEV_AUTO, TREEV_AUTO, 0};
    CHECK(one_call(1, TREEV_BOARD_BYTES) == TREEV_NO_REASON);
    CHECK(one_call(8, TREEV_BOARD_BYTES + 1) == TREEV_LARGE_TOTAL);
    CHECK(verdict((struct treev_load[]){huge, sparse, huge}, 3) == TREEV_NO_REASON);
    thresholds.layout = TREEV_ONE_NODE;
    CHECK(treev_size_up(huge, &thresholds) == TREEV_NO_REASON);
    thresholds.shared_bytes = 3;
    CHECK(treev_size_up(dense, &thresholds) == TREEV_ABOVE_SHARED);

    /* MPI_COMM_WORLD waits less than 64 calls, however its all-gathers and other calls alternate.
     */
    CHECK((treev_patience(2, true) + 1) * (treev_patience(2, true) + 1) < 64);
    CHECK(treev_patience(2, false) == 512 && treev_patience(1 << 20, false) == 5);
    CHECK(!treev_is_early(0, 2, 512) && treev_is_early(2, 2, 8191) && !treev_is_early(2, 2, 8192));
    return 0;
}
