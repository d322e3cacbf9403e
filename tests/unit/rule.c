/* The size thresholds, and the schedule of agreements. */
#include "../check.h"
#include "rule/schedule.h"
#include "rule/thresholds.h"

static enum treev_op op;
static struct treev_situation given;

static const struct treev_load dense = {.blocks = 560,
                                        .small_blocks = 560,
                                        .bytes = 2240,
                                        .largest = 4},
                               sparse = {.blocks = 2, .small_blocks = 2, .bytes = 8, .largest = 4},
                               large = {.blocks = 560, .bytes = 5600000, .largest = 10000},
                               huge = {.blocks = 560,
                                       .bytes = INT64_C(1) << 33,
                                       .largest = 1 << 24},
                               on_device = {.is_on_device = true};

static void begin(enum treev_op new_op, int ranks, enum treev_layout layout, enum treev_mode mode)
{
    op = new_op;
    given = (struct treev_situation){.ranks = ranks,
                                     .layout = layout,
                                     .mode = mode,
                                     .min_ranks = TREEV_AUTO,
                                     .max_bytes = TREEV_AUTO,
                                     .shared_bytes = TREEV_AUTO,
                                     .lane_bytes = 8192};
}

static struct treev_thresholds thresholds(void)
{
    return treev_thresholds_for(op, &given);
}

static enum treev_reason verdict(const struct treev_load *loads, int count)
{
    const struct treev_thresholds limits = thresholds();
    struct treev_score score = {0};
    for (int i = 0; i < count; i++)
        treev_add_to_score(&score, op, given.ranks, loads[i], &limits);
    return treev_proposal_of(score, TREEV_TOO_EARLY);
}

static enum treev_reason one_call(int64_t blocks, int64_t bytes)
{
    return verdict(&(struct treev_load){.blocks = blocks, .bytes = bytes, .largest = bytes}, 1);
}

static void test_score(void)
{
    begin(TREEV_GATHERV, 560, TREEV_UNSHARED, TREEV_MODE_SIZES);
    given.max_bytes = 1000;
    CHECK(verdict(NULL, 0) == TREEV_TOO_EARLY);
    CHECK(one_call(32, 32000) == TREEV_NO_REASON);
    CHECK(one_call(32, 32001) == TREEV_LARGE_BLOCKS);
    CHECK(one_call(31, 31) == TREEV_FEW_BLOCKS);
    CHECK(one_call(0, 0) == TREEV_FEW_BLOCKS);
    CHECK(verdict((struct treev_load[]){sparse, sparse, dense, sparse}, 4) == TREEV_NO_REASON);
    CHECK(verdict((struct treev_load[]){dense, large}, 2) == TREEV_NO_REASON);
    CHECK(verdict((struct treev_load[]){dense, sparse, huge}, 3) == TREEV_LARGE_BLOCKS);
    CHECK(verdict((struct treev_load[]){dense, on_device, sparse, dense}, 4) == TREEV_NO_REASON);
    CHECK(verdict((struct treev_load[]){on_device, on_device}, 2) == TREEV_ON_DEVICE);
}

static void test_mean_block(void)
{
    /* Many small blocks beside a few large ones count only for a gather, and only with auto. */
    const struct treev_load spikes = {
        .blocks = 560, .small_blocks = 448, .bytes = 22400000, .largest = 200000};
    begin(TREEV_GATHERV, 560, TREEV_UNSHARED, TREEV_MODE_SIZES);
    CHECK(verdict(&spikes, 1) == TREEV_NO_REASON);
    given.max_bytes = 1000;
    CHECK(verdict(&spikes, 1) == TREEV_LARGE_BLOCKS);
    begin(TREEV_SCATTERV, 560, TREEV_UNSHARED, TREEV_MODE_SIZES);
    CHECK(verdict(&spikes, 1) == TREEV_LARGE_BLOCKS);

    /* In the paper, native wins with blocks of 40 KB on 560 ranks, and loses on 1600. */
    op = TREEV_GATHERV;
    CHECK(one_call(560, 560 * INT64_C(40000)) == TREEV_LARGE_BLOCKS);
    given.ranks = 1600;
    CHECK(one_call(1600, 1600 * INT64_C(40000)) == TREEV_NO_REASON);

    /* What shared memory can take is the clock's to judge, but a given limit holds. */
    begin(TREEV_SCATTER, 32, TREEV_SHARED_NODES, TREEV_MODE_AUTO);
    CHECK(one_call(32, 32L * 8192) == TREEV_NO_REASON);
    CHECK(one_call(32, 32L * 8193) == TREEV_LARGE_BLOCKS);
    given.max_bytes = 100;
    CHECK(one_call(32, 32L * 101) == TREEV_LARGE_BLOCKS);
}

/* The clock may try few ranks, if half of them have blocks. */
static void test_few_ranks(void)
{
    for (enum treev_layout layout = TREEV_SHARED_NODES; layout <= TREEV_UNSHARED; layout++) {
        begin(TREEV_SCATTER, 8, layout, TREEV_MODE_AUTO);
        CHECK(!thresholds().ruled_out && !one_call(4, 4) && one_call(3, 3) == TREEV_FEW_BLOCKS);
    }
    begin(TREEV_SCATTER, 7, TREEV_UNSHARED, TREEV_MODE_AUTO);
    CHECK(thresholds().ruled_out == TREEV_FEW_UNSHARED);
    begin(TREEV_SCATTER, 7, TREEV_SHARED_NODES, TREEV_MODE_AUTO);
    CHECK(!thresholds().ruled_out);
    begin(TREEV_SCATTER, 31, TREEV_SHARED_NODES, TREEV_MODE_SIZES);
    CHECK(thresholds().ruled_out == TREEV_FEW_RANKS);
    given.layout = TREEV_UNSHARED;
    CHECK(thresholds().ruled_out == TREEV_FEW_UNSHARED);
}

/* There is nothing to decide, but given limits hold. */
static void test_one_node(void)
{
    begin(TREEV_SCATTERV, 128, TREEV_ONE_NODE, TREEV_MODE_AUTO);
    given.shared_bytes = 100;
    CHECK(!thresholds().is_scored && !one_call(1, 1) && !one_call(128, 1 << 30));
    given.min_ranks = 3, given.max_bytes = 100;
    CHECK(thresholds().is_scored);
    CHECK(one_call(2, 2) == TREEV_FEW_BLOCKS && one_call(3, 301) == TREEV_LARGE_BLOCKS);
}

static void test_allgather(void)
{
    begin(TREEV_ALLGATHERV, 8, TREEV_SHARED_NODES, TREEV_MODE_AUTO);
    CHECK(one_call(1, TREEV_BOARD_BYTES) == TREEV_NO_REASON);
    CHECK(one_call(8, TREEV_BOARD_BYTES + 1) == TREEV_LARGE_TOTAL);
    CHECK(verdict((struct treev_load[]){huge, sparse, huge}, 3) == TREEV_NO_REASON);
    given.layout = TREEV_ONE_NODE;
    CHECK(verdict(&huge, 1) == TREEV_NO_REASON);
    given.shared_bytes = 3;
    CHECK(verdict(&dense, 1) == TREEV_ABOVE_SHARED);
}

static void test_schedule(void)
{
    static const int64_t due[] = {1, 2, 4, 8, 16, 32, 64, 128, 256, 384, 512, 640};
    for (int i = 1; i < LENGTH(due); i++)
        CHECK(treev_next_agreement(due[i - 1], 128) == due[i] &&
              treev_next_agreement(due[i] - 1, 128) == due[i]);
    /* MPI_COMM_WORLD waits less than 64 calls, however its all-gathers and other calls alternate.
     */
    CHECK((treev_patience(2, true) + 1) * (treev_patience(2, true) + 1) < 64);
    CHECK(treev_patience(2, false) == 512 && treev_patience(1 << 20, false) == 5);
    CHECK(treev_patience(INT32_MAX, true) == 5);
    CHECK(!treev_is_early(0, 2, 512) && treev_is_early(2, 2, 8191) && !treev_is_early(2, 2, 8192));
}

int main(void)
{
    test_score();
    test_mean_block();
    test_few_ranks();
    test_one_node();
    test_allgather();
    test_schedule();
    return 0;
}
