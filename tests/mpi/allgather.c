/* What is special to the all-gathers: their limits, bad and irregular arguments. Needs 6 ranks. */
#include "comm/state.h"
#include "support.h"

enum { RANKS = 6, ODD_ONE = 4 };

static const int ones[RANKS] = {1, 1, 1, 1, 1, 1}, places[RANKS] = {0, 1, 2, 3, 4, 5};

static int salt_ints(int rank, int salt)
{
    (void)rank;
    return salt;
}

static int one_has_all(int rank, int salt)
{
    return rank == ODD_ONE ? salt : 0;
}

static int uneven_ints(int rank, int salt)
{
    return rank * (salt / 4 + 1);
}

/* On one node a call of any size passes in slices. */
static void test_bound(MPI_Comm comm, bool is_one_node)
{
    const int most = TREEV_BOARD_BYTES / sizeof(int);
    for (int slot = 0; slot < 2; slot++)
        CHECK(exchange(TREEV_ALLGATHERV, comm, 0, one_has_all, most));
    CHECK(exchange(TREEV_ALLGATHERV, comm, 0, one_has_all, most + 1) == is_one_node);
    CHECK(exchange(TREEV_ALLGATHERV, comm, 0, salt_ints, most / RANKS));
    CHECK(exchange(TREEV_ALLGATHERV, comm, 0, uneven_ints, most / 2) == is_one_node);
    /* A block is one element, which has to fit a slice. */
    CHECK(exchange(TREEV_ALLGATHER, comm, 0, salt_ints, most / RANKS) != is_one_node);
    CHECK(exchange(TREEV_ALLGATHER, comm, 0, salt_ints, TREEV_SLICES_BYTES / sizeof(int) / RANKS));
}

/* Rank 0 has left the call before the others come. */
static void test_empty_call_waits_for_nobody(void)
{
    MPI_Comm comm = new_comm();
    for (int call = 1; call <= 4; call++)
        CHECK(exchange(TREEV_ALLGATHERV, comm, 0, few_ints, call));
    if (world_rank)
        MPI_Barrier(MPI_COMM_WORLD);
    CHECK(exchange(TREEV_ALLGATHERV, comm, 0, salt_ints, 0));
    if (!world_rank)
        MPI_Barrier(MPI_COMM_WORLD);
    CHECK(exchange(TREEV_ALLGATHERV, comm, 0, few_ints, 0));
    MPI_Comm_free(&comm);
}

enum oddity {
    SHORT_BLOCK,
    LONG_BLOCK,
    DUMMY_ELEMENT,
    OTHER_COUNT,
    SWAPPED_COUNTS,
    OVERLAP,
    OTHER_OPERATION,
    ODDITIES
};

/* The native call is a stub, since the MPI's own may hang. No other rank's block must have been
 * written before. */
static void check_left_to_mpi(MPI_Comm comm, enum oddity oddity, bool is_odd)
{
    int counts[RANKS] = {2, 2, 2, 2, 2, 3}, displs[RANKS] = {0, 4, 8, 12, 16, 20};
    int *const all = new_ints(4L * RANKS), own[5] = {0};
    const long before = native_calls;
    if (oddity == DUMMY_ELEMENT)
        counts[ODD_ONE] = 0;
    if (is_odd && (oddity == OTHER_COUNT || oddity == SWAPPED_COUNTS))
        counts[0] = 3, counts[RANKS - 1] = oddity == OTHER_COUNT ? 3 : 2;
    if (oddity == OVERLAP)
        counts[ODD_ONE] = 5;
    if (oddity == OTHER_OPERATION)
        counts[RANKS - 1] = 2;
    const int excess = !is_odd ? 0 : oddity == SHORT_BLOCK ? -1 : oddity <= DUMMY_ELEMENT;
    const bool is_regular = is_odd && oddity == OTHER_OPERATION;
    natives_refuse = true;
    handler_calls = 0;
    CHECK((is_regular ? MPI_Allgather(own, 2, MPI_INT, all, 2, MPI_INT, comm)
                      : MPI_Allgatherv(own, counts[world_rank] + excess, MPI_INT, all, counts,
                                       displs, MPI_INT, comm)) == MPI_ERR_UNKNOWN);
    natives_refuse = false;
    CHECK(native_calls == before + 1 && !handler_calls);
    for (int i = 0; i < 4 * RANKS; i++)
        CHECK(all[i] == -1 || i / (is_regular ? 2 : 4) == world_rank || oddity == OVERLAP);
    free_ints(all);
}

/* On one rank or on whole nodes, and at many call numbers. */
static void test_irregular_calls(MPI_Comm comm)
{
    for (int call = 0; call < 10 * ODDITIES; call++) {
        check_left_to_mpi(comm, call % ODDITIES,
                          call / ODDITIES % 2 ? world_rank == ODD_ONE : world_rank >= 2);
        CHECK(exchange(TREEV_ALLGATHERV, comm, 0, few_ints, call));
        CHECK(exchange(TREEV_ALLGATHER, comm, 0, salt_ints, 1));
    }
}

/* Most such calls then go native without a wait, and regular ones come back. */
static void test_always_irregular(MPI_Comm comm)
{
    const struct treev_board *const board = &treev_find_state(comm)->team->node.board;
    const uint64_t waits = board->round;
    for (int call = 0; call < 3000; call++)
        check_left_to_mpi(comm, DUMMY_ELEMENT, world_rank == ODD_ONE);
    CHECK(board->round - waits < 100);
    for (int call = 0; call < 300; call++)
        CHECK(exchange(TREEV_ALLGATHERV, comm, 0, few_ints, call) || call < 256);
}

enum fault {
    NULL_COMM,
    NEGATIVE_COUNT,
    NULL_SEND_TYPE,
    NULL_RECEIVE_TYPE,
    RECEIVE_IN_PLACE,
    UNCOMMITTED,
    FAULTS
};

static int faulty_call(enum treev_op op, enum fault fault, MPI_Comm comm, bool native)
{
    int ints[RANKS];
    void *const all = fault == RECEIVE_IN_PLACE ? MPI_IN_PLACE : ints;
    const int count = fault == NEGATIVE_COUNT ? -1 : 1;
    MPI_Datatype sent = fault == NULL_SEND_TYPE ? MPI_DATATYPE_NULL : MPI_INT;
    MPI_Datatype received = fault == NULL_RECEIVE_TYPE ? MPI_DATATYPE_NULL : MPI_INT;
    if (fault == UNCOMMITTED)
        MPI_Type_vector(1, 1, 2, MPI_INT, &sent);
    comm = fault == NULL_COMM ? MPI_COMM_NULL : comm;
    handler_calls = 0;
    if (op == TREEV_ALLGATHER)
        (native ? PMPI_Allgather : MPI_Allgather)(&world_rank, count, sent, all, 1, received, comm);
    else
        (native ? PMPI_Allgatherv : MPI_Allgatherv)(&world_rank, count, sent, all, ones, places,
                                                    received, comm);
    CHECK(handler_calls == 1);
    if (fault == UNCOMMITTED)
        MPI_Type_free(&sent);
    return class_of(handled_error);
}

/* As the first call, and at call numbers with and without an agreement. */
static void test_faults(enum treev_op op)
{
    /* Open MPI's own MPI_Allgather crashes on a null communicator. */
    for (enum fault fault = op == TREEV_ALLGATHER; fault < FAULTS; fault++) {
        MPI_Comm comm = new_comm();
        const int expected = faulty_call(op, fault, comm, true);
        for (int i = 0; i < 3; i++) {
            CHECK(faulty_call(op, fault, comm, false) == expected);
            CHECK(exchange(op, comm, 0, few_ints, i + 1));
        }
        MPI_Comm_free(&comm);
    }
}

/* Each call is judged by itself, whatever the route of those before it. */
static void test_given_limits(bool is_one_node)
{
    struct treev_settings *const settings = treev_settings();
    settings->mode = TREEV_MODE_SIZES;
    MPI_Comm comm = new_comm();
    CHECK(exchange(TREEV_ALLGATHERV, comm, 0, one_has_all, 9999));
    CHECK(exchange(TREEV_GATHERV, comm, 0, salt_ints, 1) == is_one_node);
    MPI_Comm_free(&comm);
    settings->min_ranks = 3;
    settings->tuning.max_bytes = 40;
    comm = new_comm();
    for (int i = 0; i < 50; i++) {
        CHECK(exchange(TREEV_ALLGATHERV, comm, 0, salt_ints, 10) || i);
        CHECK(!exchange(TREEV_ALLGATHERV, comm, 0, salt_ints, 11));
        CHECK(!exchange(TREEV_ALLGATHERV, comm, 0, one_has_all, 1));
    }
    CHECK(exchange(TREEV_ALLGATHERV, comm, 0, salt_ints, 10));
    settings->min_ranks = RANKS + 1;
    CHECK(!exchange(TREEV_ALLGATHERV, comm, 0, salt_ints, 10));
    settings->min_ranks = settings->tuning.max_bytes = TREEV_AUTO;
    MPI_Comm_free(&comm);
    settings->tuning.shared_bytes = 40;
    comm = new_comm();
    CHECK(exchange(TREEV_ALLGATHERV, comm, 0, one_has_all, 10));
    CHECK(!exchange(TREEV_ALLGATHERV, comm, 0, one_has_all, 11));
    CHECK(exchange(TREEV_GATHERV, comm, 0, one_has_all, 11) == is_one_node);
    MPI_Comm_free(&comm);
}

static void test_without_shared_memory(void)
{
    for (int setting = 0; setting < 2; setting++) {
        force_setting(setting);
        fake_node = setting ? 0 : world_rank;
        MPI_Comm comm = new_comm();
        for (int i = 0; i < 3; i++)
            CHECK(!exchange(TREEV_ALLGATHERV, comm, 0, few_ints, i) &&
                  exchange(TREEV_GATHERV, comm, 0, few_ints, i));
        MPI_Comm_free(&comm);
    }
}

static void test_intercommunicator(void)
{
    const int side = world_rank % 2;
    const long before = native_calls;
    MPI_Comm half = MPI_COMM_NULL, inter = MPI_COMM_NULL;
    int all[RANKS / 2];
    MPI_Comm_split(MPI_COMM_WORLD, side, 0, &half);
    MPI_Intercomm_create(half, 0, MPI_COMM_WORLD, !side, 0, &inter);
    MPI_Allgatherv(&world_rank, 1, MPI_INT, all, ones, places, MPI_INT, inter);
    CHECK(native_calls == before + 1 && all[2] == 4 + !side);
    MPI_Comm_free(&inter);
    MPI_Comm_free(&half);
}

int main(void)
{
    start_test();
    CHECK(world_size == RANKS);
    count_errors(MPI_COMM_WORLD);
    count_errors(MPI_COMM_SELF);
    const int placements[] = {0, world_rank / 2, world_rank % 2, world_rank == 1};
    for (int i = 0; i < LENGTH(placements); i++) {
        force_setting(0);
        fake_node = placements[i];
        MPI_Comm comm = new_comm();
        test_bound(comm, i == 0);
        test_irregular_calls(comm);
        test_always_irregular(comm);
        MPI_Comm_free(&comm);
        test_empty_call_waits_for_nobody();
        test_faults(TREEV_ALLGATHERV);
        test_faults(TREEV_ALLGATHER);
        test_given_limits(i == 0);
    }
    test_without_shared_memory();
    test_intercommunicator();
    CHECK(heap.blocks == 0);
    finish_test();
    return 0;
}
