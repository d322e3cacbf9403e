/* The cases in which the native calls are no reference, against known values. Needs 9 ranks. */
#include "support.h"

enum { RANKS = 9, ROOT = 4 };

static int short_rank;

static int some_ints(int rank, int salt)
{
    return (2 + few_ints(rank, salt)) * (salt % 2 ? 1 : 1000);
}

static int one_too_few(int rank, int salt)
{
    return some_ints(rank, salt) - (rank == short_rank);
}

static int to_spare(int rank, int salt)
{
    return some_ints(rank, salt) + 3;
}

static void check_truncated(enum treev_op op, MPI_Comm comm, count_fn *room_of, int salt)
{
    const bool receiver = world_rank == (op == TREEV_GATHERV ? ROOT : short_rank);
    handler_calls = 0;
    const struct outcome outcome = try_exchange(op, comm, ROOT, some_ints, room_of, salt);
    CHECK(outcome.error_class == (receiver ? MPI_ERR_TRUNCATE : MPI_SUCCESS));
    CHECK(handler_calls == receiver && outcome.on_tree && outcome.right && outcome.guards_intact);
    CHECK(exchange(op, comm, ROOT, few_ints, salt));
}

static void test_truncation(MPI_Comm comm)
{
    /* The handler is the one in force now, not the one at set-up. */
    CHECK(exchange(TREEV_GATHERV, comm, ROOT, few_ints, 0));
    count_errors(comm);
    for (short_rank = 0; short_rank < RANKS; short_rank++)
        for (int salt = 0; salt < 2; salt++) {
            check_truncated(TREEV_GATHERV, comm, one_too_few, salt);
            check_truncated(TREEV_SCATTERV, comm, one_too_few, salt);
        }
}

static void test_spare_room_everywhere(MPI_Comm comm)
{
    for (int salt = 0; salt < 4; salt++) {
        const struct outcome outcome =
            try_exchange(salt / 2, comm, ROOT, some_ints, to_spare, salt);
        CHECK(!outcome.error_class && outcome.on_tree && outcome.right && outcome.guards_intact);
    }
}

/* Three ints into room for two pairs, each with a gap: the second pair is half filled. */
static void test_part_of_an_element(MPI_Comm comm)
{
    enum { SPAN = 6 };
    const int sent[] = {world_rank, 100, 200};
    int counts[RANKS], displs[RANKS], *const all = new_ints((int64_t)SPAN * RANKS);
    MPI_Datatype pair = MPI_DATATYPE_NULL;
    MPI_Type_vector(2, 1, 2, MPI_INT, &pair);
    MPI_Type_commit(&pair);
    for (int i = 0; i < RANKS; i++)
        counts[i] = 2, displs[i] = 2 * i;
    CHECK(!MPI_Gatherv(sent, 3, MPI_INT, all, counts, displs, pair, ROOT, comm));
    for (int i = 0; world_rank == ROOT && i < SPAN * RANKS; i++)
        CHECK(all[i] == ((int[]){i / SPAN, -1, 100, 200, -1, -1})[i % SPAN]);
    MPI_Type_free(&pair);
    free_ints(all);
}

/* Odd ranks describe nothing as one element of an empty type; then the root does so for all. */
static void test_empty_types(MPI_Comm comm)
{
    const bool odd = world_rank % 2;
    int counts[RANKS], displs[RANKS], ones[RANKS], *const all = new_ints(RANKS), back = -1;
    MPI_Datatype empty = MPI_DATATYPE_NULL;
    MPI_Type_contiguous(0, MPI_INT, &empty);
    MPI_Type_commit(&empty);
    for (int i = 0; i < RANKS; i++)
        counts[i] = i % 2 == 0, displs[i] = i, ones[i] = 1;
    MPI_Gatherv(&world_rank, 1, odd ? empty : MPI_INT, all, counts, displs, MPI_INT, ROOT, comm);
    MPI_Scatterv(all, counts, displs, MPI_INT, &back, 1, odd ? empty : MPI_INT, ROOT, comm);
    MPI_Gatherv(NULL, 0, MPI_INT, all, ones, displs, empty, ROOT, comm);
    MPI_Scatterv(all, ones, displs, empty, NULL, 0, MPI_INT, ROOT, comm);
    CHECK(back == (odd ? -1 : world_rank));
    for (int i = 0; world_rank == ROOT && i < RANKS; i++)
        CHECK(all[i] == (i % 2 ? -1 : i));
    MPI_Type_free(&empty);
    free_ints(all);
}

/* The root's own block is all that a regular call can check. */
static void test_regular_own_block(MPI_Comm comm)
{
    const int two[] = {world_rank, -2};
    const bool at_root = world_rank == ROOT;
    int *const all = new_ints(2L * RANKS), back[] = {-1, -1};
    CHECK(class_of(MPI_Gather(two, 1 + at_root, MPI_INT, all, 1, MPI_INT, ROOT, comm)) ==
          (at_root ? MPI_ERR_TRUNCATE : MPI_SUCCESS));
    CHECK(!at_root || all[ROOT] == ROOT);
    for (int i = 0; i < 2 * RANKS; i++)
        all[i] = i;
    CHECK(class_of(MPI_Scatter(all, 2, MPI_INT, back, 2 - at_root, MPI_INT, ROOT, comm)) ==
          (at_root ? MPI_ERR_TRUNCATE : MPI_SUCCESS));
    CHECK(back[0] == 2 * world_rank && back[1] == (at_root ? -1 : back[0] + 1));
    free_ints(all);
}

int main(void)
{
    start_test();
    CHECK(world_size == RANKS);
    for (int knobs = 0; knobs < 2 * KNOB_SETS; knobs++) {
        force_tree(knob_set(knobs / 2));
        fake_node = knobs % 2 ? world_rank / 2 : 0;
        MPI_Comm comm = new_comm();
        test_spare_room_everywhere(comm);
        test_part_of_an_element(comm);
        test_empty_types(comm);
        test_truncation(comm);
        test_regular_own_block(comm);
        MPI_Comm_free(&comm);
    }
    CHECK(native_calls == 0 && heap.blocks == 0);
    finish_test();
    return 0;
}
