/* Whatever the clocks say, the ranks of several nodes take one route and the data is right. Needs 8
 * ranks. */
#include "comm/state.h"
#include "support.h"

#include <string.h>

enum { CALLS = 1600, PATIENCE = 64, US = 1000 };

static uint64_t personal, common;
static int64_t fake_now, native_time, tree_time;

static MPI_Comm playing;

/* Time passes only in the calls, at each route's own price. */
static int64_t charging(void)
{
    const struct treev_state *const state = treev_find_state(playing);
    const int64_t on_tree = state && state->team ? (int64_t)state->team->calls : 0;
    return native_calls * native_time + on_tree * tree_time;
}

static int64_t steps;

/* Between the calls, each rank works for another time. */
static int64_t drifting(void)
{
    return charging() + steps * world_rank * 1000 * US;
}

static int64_t frozen(void)
{
    return 42;
}

static int64_t jumping(void)
{
    return fake_now += (int64_t)(draw(&personal, 2001) - 1000) * (1 << draw(&personal, 30));
}

static int64_t different(void)
{
    return world_rank % 3 == 0 ? frozen() : world_rank % 3 == 1 ? jumping() : charging();
}

static int dense(int rank, int salt)
{
    return 1 + few_ints(rank, salt);
}

/* Returns the calls on the tree. `ops` has a bit for each operation in the mix. */
static int play(unsigned ops, int64_t (*clock)(void), count_fn *count_of)
{
    static char mine[CALLS], first[CALLS];
    int on_tree = 0;
    treev_process.wasted_set_ups = 0;
    MPI_Comm comm = playing = new_comm();
    for (int call = 0, op = 0; call < CALLS; call++) {
        fake_clock =
            clock == charging || clock == frozen || clock == drifting || call > 2 * PATIENCE
                ? clock
                : charging;
        /* The operations come in one by one. */
        do
            op = draw(&common, TREEV_COLLECT);
        while (!(ops >> op & 1) || (call < 150 * op && ops & ((1U << op) - 1)));
        mine[call] = first[call] = (char)exchange(op, comm, call / 7 % world_size, count_of, call);
        on_tree += mine[call];
        steps++;
        CHECK(call >= PATIENCE || !on_tree);
    }
    fake_clock = NULL;
    MPI_Bcast(first, CALLS, MPI_CHAR, 0, comm);
    CHECK(!memcmp(mine, first, CALLS));
    MPI_Comm_free(&comm);
    return on_tree;
}

/* Only the root calls, so any message of treev's own would hang. */
static void test_first_calls_are_silent(void)
{
    static const int none[8] = {0};
    MPI_Comm comm = new_comm();
    for (int call = 0; world_rank == 0 && call < PATIENCE; call++)
        CHECK(MPI_Scatterv(none, none, none, MPI_INT, &personal, 0, MPI_INT, 0, comm) ==
              MPI_SUCCESS);
    MPI_Comm_free(&comm);
}

int main(void)
{
    start_test();
    CHECK(world_size == 8);
    common = test_seed(world_rank == 0);
    personal = common + 1 + (uint64_t)world_rank;
    treev_settings()->min_ranks = 4;
    test_first_calls_are_silent();
    const unsigned mixes[] = {1 << TREEV_GATHERV, 1 << TREEV_SCATTERV, 1 << TREEV_ALLGATHERV,
                              TREEV_ALL_OPS};
    for (int mix = 0; mix < 2 * LENGTH(mixes); mix++) {
        const unsigned ops = mixes[mix / 2];
        fake_node = mix % 2 ? world_rank / 3 : world_rank % 2;
        native_time = 100 * (int64_t)US, tree_time = US;
        CHECK(play(ops, charging, dense) > CALLS * 2 / 3);
        treev_settings()->tuning.max_bytes = 1;
        CHECK(play(ops, charging, dense) == 0);
        treev_settings()->tuning.max_bytes = TREEV_AUTO;
        native_time = 80 * (int64_t)US, tree_time = 100 * (int64_t)US;
        const int tried = play(ops, charging, dense);
        CHECK(tried > 0 && tried < CALLS / 2);
        CHECK(play(ops, frozen, dense) < CALLS / 2);
    }
    CHECK(play(1 << TREEV_GATHERV, drifting, dense) == 0);
    CHECK(play(1 << TREEV_ALLGATHERV, drifting, dense) == 0);
    /* These go wrong after the set-up. */
    for (int mix = 0; mix < 2 * LENGTH(mixes); mix++) {
        fake_node = mix % 2 ? world_rank / 3 : world_rank % 2;
        CHECK(play(mixes[mix / 2], jumping, dense) && play(mixes[mix / 2], different, dense));
    }
    CHECK(heap.blocks == 0);
    finish_test();
    return 0;
}
