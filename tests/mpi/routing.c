/* Which way calls go. Needs 8 ranks. */
#include "support.h"

enum { LONGEST_DELAY = 256 }; /* calls until a change of sizes has changed the route */

static int one_int(int rank, int salt)
{
    (void)rank, (void)salt;
    return 1;
}

static int salt_ints(int rank, int salt)
{
    (void)rank;
    return salt;
}

static int salt_blocks(int rank, int salt)
{
    return rank < salt;
}

static void use_thresholds(void)
{
    force_tree(knob_set(0));
    treev_settings()->mode = TREEV_MODE_SIZES;
    treev_settings()->min_ranks = 4;
    treev_settings()->tuning.max_bytes = 400;
}

static bool first_call(enum treev_op op, count_fn *count_of, int salt)
{
    MPI_Comm comm = new_comm();
    const bool on_tree = exchange(op, comm, 5, count_of, salt);
    MPI_Comm_free(&comm);
    return on_tree;
}

static void test_first_call(enum treev_op op)
{
    struct treev_settings *const settings = treev_settings();
    use_thresholds();
    CHECK(first_call(op, salt_ints, 100) && !first_call(op, salt_ints, 101));
    CHECK(first_call(op, salt_blocks, 4) && !first_call(op, salt_blocks, 3));
    CHECK(!first_call(op, salt_blocks, 0));

    settings->min_ranks = world_size + 1;
    const long allocations = heap.allocations;
    CHECK(!first_call(op, one_int, 0) && heap.allocations == allocations);
    settings->mode = TREEV_MODE_TREE;
    CHECK(first_call(op, salt_ints, 101) && first_call(op, salt_blocks, 0));
    settings->ops = 1 << (op == TREEV_GATHERV ? TREEV_SCATTERV : TREEV_GATHERV);
    CHECK(!first_call(op, one_int, 0));
    use_thresholds();
    settings->mode = TREEV_MODE_OFF;
    CHECK(!first_call(op, one_int, 0));
}

static void test_rank_0_wins(enum treev_op op)
{
    use_thresholds();
    if (world_rank > 0)
        treev_settings()->tuning = (struct treev_tuning){world_rank % 2 ? 0 : 9999, 1 + world_rank,
                                                         world_rank, 8, world_rank % 2};
    CHECK(first_call(op, salt_ints, 100) && !first_call(op, salt_ints, 101));
}

static void check_settles(enum treev_op op, MPI_Comm comm, count_fn *count_of, int salt, bool tree)
{
    for (int i = 0; i < LONGEST_DELAY + 50; i++) {
        const bool on_tree = exchange(op, comm, i % world_size, count_of, salt);
        CHECK(i < LONGEST_DELAY || on_tree == tree);
    }
}

static void test_follows_sizes(enum treev_op op)
{
    use_thresholds();
    MPI_Comm comm = new_comm();
    check_settles(op, comm, one_int, 0, true);
    check_settles(op, comm, salt_ints, 500, false);
    /* The other operation has its own route. */
    CHECK(exchange(op == TREEV_GATHERV ? TREEV_SCATTERV : TREEV_GATHERV, comm, 0, one_int, 0));
    check_settles(op, comm, one_int, 0, true);
    check_settles(op, comm, salt_blocks, 2, false);
    MPI_Comm_free(&comm);
}

/* Every agreement falls on a sparse call, yet the dense ones have more at stake. */
static void test_mixed_loop(enum treev_op op)
{
    use_thresholds();
    MPI_Comm comm = new_comm();
    for (int call = 1; call <= 300; call++) {
        const bool on_tree = exchange(op, comm, 1, salt_blocks, call % 8 ? world_size : 1);
        CHECK(on_tree);
    }
    MPI_Comm_free(&comm);
}

static void test_only_if_named(void)
{
    use_thresholds();
    MPI_Comm comm = new_comm();
    for (int named = 0; named <= TREEV_ALL_OPS; named += 7) {
        treev_settings()->ops = named;
        for (enum treev_op op = 0; op < TREEV_COLLECT; op++)
            CHECK(exchange(op, comm, 2, one_int, 0) == (named >> op & 1));
    }
    MPI_Comm_free(&comm);
}

static void test_intercommunicator(void)
{
    const int side = world_rank % 2, counts[] = {1, 1, 1, 1}, displs[] = {0, 1, 2, 3};
    const int root = side ? 0 : world_rank == 0 ? MPI_ROOT : MPI_PROC_NULL;
    const long before = native_calls;
    MPI_Comm half = MPI_COMM_NULL, inter = MPI_COMM_NULL;
    int all[4] = {0}, back = -1;
    force_tree(knob_set(0));
    MPI_Comm_split(MPI_COMM_WORLD, side, 0, &half);
    MPI_Intercomm_create(half, 0, MPI_COMM_WORLD, !side, 0, &inter);
    MPI_Gatherv(&world_rank, 1, MPI_INT, all, counts, displs, MPI_INT, root, inter);
    MPI_Scatterv(all, counts, displs, MPI_INT, &back, 1, MPI_INT, root, inter);
    CHECK(native_calls - before == 2 && back == (side ? world_rank : -1));
    MPI_Comm_free(&inter);
    MPI_Comm_free(&half);
}

int main(void)
{
    start_test();
    CHECK(world_size == 8);
    for (enum treev_op op = TREEV_GATHERV; op <= TREEV_SCATTERV; op++) {
        test_first_call(op);
        test_rank_0_wins(op);
        test_follows_sizes(op);
        test_mixed_loop(op);
    }
    test_only_if_named();
    test_intercommunicator();
    finish_test();
    return 0;
}
