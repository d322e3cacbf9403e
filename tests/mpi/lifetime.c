/* Communicators and types come and go, and the program notices nothing. */
#include "support.h"

static int copies, deletions, finalize_calls;

static int on_copy(MPI_Comm comm, int key, void *state, void *in, void *out, int *keep)
{
    (void)comm, (void)key, (void)state, (void)in, (void)out;
    copies++;
    *keep = 0;
    return MPI_SUCCESS;
}

static int on_delete(MPI_Comm comm, int key, void *value, void *state)
{
    (void)comm, (void)key, (void)value, (void)state;
    deletions++;
    return MPI_SUCCESS;
}

static void test_nothing_visible(void)
{
    MPI_Comm comm = new_comm();
    MPI_Errhandler handler = MPI_ERRHANDLER_NULL;
    MPI_Request wildcard = MPI_REQUEST_NULL;
    int key = 0, received = -1, done = 0, on_tree = 1;
    copies = deletions = 0;
    MPI_Comm_create_keyval(on_copy, on_delete, &key, NULL);
    MPI_Comm_set_attr(comm, key, NULL);
    MPI_Irecv(&received, 1, MPI_INT, MPI_ANY_SOURCE, MPI_ANY_TAG, comm, &wildcard);
    for (int i = 0; i < 20; i++)
        on_tree &= exchange(i % 2, comm, i % world_size, few_ints, i);
    MPI_Test(&wildcard, &done, MPI_STATUS_IGNORE);
    MPI_Send(&world_rank, 1, MPI_INT, world_rank, 0, comm);
    MPI_Wait(&wildcard, MPI_STATUS_IGNORE);
    CHECK(on_tree && !done && received == world_rank && copies == 0 && deletions == 0);
    MPI_Comm_get_errhandler(comm, &handler);
    CHECK(handler == MPI_ERRORS_ARE_FATAL);
    MPI_Errhandler_free(&handler);

    MPI_Comm copy = MPI_COMM_NULL;
    MPI_Comm_dup(comm, &copy);
    MPI_Comm_free(&comm);
    CHECK(exchange(TREEV_GATHERV, copy, 0, few_ints, 0) && copies == 1 && deletions == 1);
    MPI_Comm_free(&copy);
    MPI_Comm_free_keyval(&key);
}

/* Rank 0 has some teams already, so it reaches the cap first. */
static void test_many_live(void)
{
    enum { LIVE = 1900, PAIRS = 10, CAP = 20 };
    static MPI_Comm comms[LIVE], pairs[PAIRS];
    for (int i = 0; i < PAIRS; i++) {
        MPI_Comm_split(MPI_COMM_WORLD, world_rank < 2 ? 0 : world_rank, 0, &pairs[i]);
        CHECK(exchange(TREEV_GATHERV, pairs[i], 0, few_ints, i) == (world_rank < 2));
    }
    for (int i = 0; i < LIVE; i++) {
        comms[i] = new_comm();
        CHECK(exchange(i % 2, comms[i], i % world_size, few_ints, i) == (i < CAP - PAIRS));
    }
    for (int i = 0; i < PAIRS; i++)
        MPI_Comm_free(&pairs[i]);
    CHECK(exchange(TREEV_SCATTERV, comms[LIVE - 1], 0, few_ints, 0));
    for (int i = 0; i < LIVE; i++)
        MPI_Comm_free(&comms[i]);
}

#ifdef MPICH_VERSION
static void test_no_context_id_left(void)
{
    static MPI_Comm comms[4096];
    int count = 0;
    MPI_Comm_set_errhandler(MPI_COMM_WORLD, MPI_ERRORS_RETURN);
    while (count < LENGTH(comms) && MPI_Comm_dup(MPI_COMM_WORLD, &comms[count]) == MPI_SUCCESS)
        count++;
    MPI_Comm_set_errhandler(MPI_COMM_WORLD, MPI_ERRORS_ARE_FATAL);
    MPI_Comm_set_errhandler(comms[0], MPI_ERRORS_ARE_FATAL);
    MPI_Comm_set_errhandler(comms[1], MPI_ERRORS_ARE_FATAL);
    CHECK(exchange(TREEV_GATHERV, comms[0], 0, few_ints, 1) == (count == LENGTH(comms)));
    MPI_Comm_free(&comms[--count]);
    CHECK(exchange(TREEV_GATHERV, comms[1], 0, few_ints, 1));
    while (count)
        MPI_Comm_free(&comms[--count]);
}
#endif

/* Each handle comes back with other members in another order, or with another layout. */
static void test_reused_handles(void)
{
    for (int i = 0; i < 3000; i++) {
        const int stride = 1 + i % 3, sent[] = {world_rank, 7, 8, 9};
        int counts[] = {2, 2}, displs[] = {0, 2}, got[4] = {0}, rank = 0, size = 0;
        MPI_Comm comm = MPI_COMM_NULL;
        MPI_Datatype type = MPI_DATATYPE_NULL;
        MPI_Comm_split(MPI_COMM_WORLD, world_rank >> i % 3 & 1, i % 2 ? -world_rank : 0, &comm);
        MPI_Comm_rank(comm, &rank);
        MPI_Comm_size(comm, &size);
        if (size == 2) {
            const long before = native_calls;
            MPI_Type_vector(2, 1, stride, MPI_INT, &type);
            MPI_Type_commit(&type);
            MPI_Gatherv(sent, 1, type, got, counts, displs, MPI_INT, 0, comm);
            CHECK(native_calls == before);
            CHECK(rank || (got[0] == world_rank && got[1] == 6 + stride && got[3] == 6 + stride));
            MPI_Type_free(&type);
        } else {
            CHECK(exchange(i % 2, comm, i % size, few_ints, i));
        }
        MPI_Comm_free(&comm);
    }
}

static int exchange_on_delete(MPI_Comm comm, int key, void *value, void *state)
{
    (void)key, (void)value, (void)state;
    CHECK(exchange(TREEV_GATHERV, comm, 0, few_ints, 1));
    CHECK(exchange(TREEV_SCATTERV, comm, 1, few_ints, 2));
    deletions++;
    return MPI_SUCCESS;
}

/* The program's attribute comes before treev's, after it, or alone; on all ranks or on two. The
 * next communicator has the ranks in reverse, and most likely the same handle. */
static void test_calls_while_freed(void)
{
    enum { ROUNDS = 120 };
    int key = 0;
    MPI_Comm_create_keyval(MPI_COMM_NULL_COPY_FN, exchange_on_delete, &key, NULL);
    deletions = 0;
    for (int round = 0; round < ROUNDS; round++) {
        MPI_Comm comm = MPI_COMM_NULL;
        MPI_Comm_split(MPI_COMM_WORLD, round % 2 && world_rank > 1 ? MPI_UNDEFINED : 0, 0, &comm);
        if (comm != MPI_COMM_NULL) {
            CHECK(round % 3 != 0 || exchange(TREEV_GATHERV, comm, 0, few_ints, round));
            MPI_Comm_set_attr(comm, key, NULL);
            CHECK(round % 3 != 1 || exchange(TREEV_GATHERV, comm, 0, few_ints, round));
            MPI_Comm_free(&comm);
        }
        MPI_Comm_split(MPI_COMM_WORLD, 0, -world_rank, &comm);
        for (int i = 0; i < 4; i++)
            CHECK(exchange(i % 2, comm, i, few_ints, round));
        MPI_Comm_free(&comm);
    }
    CHECK(deletions == (world_rank > 1 ? ROUNDS / 2 : ROUNDS));
    MPI_Comm_free_keyval(&key);
}

static int on_finalize(MPI_Comm self, int key, void *used, void *state)
{
    (void)self, (void)key, (void)state;
    CHECK(exchange(TREEV_GATHERV, *(MPI_Comm *)used, 1, few_ints, 1));
    MPI_Comm_free(used);
    CHECK(heap.blocks <= 0);
    CHECK(exchange(TREEV_SCATTERV, MPI_COMM_WORLD, 1, few_ints, 1)); /* its first call */
    finalize_calls++;
    return MPI_SUCCESS;
}

int main(void)
{
    int key = 0;
    start_test();
    CHECK(world_size == 4);
    force_tree(knob_set(2));
    test_nothing_visible();
    test_many_live();
#ifdef MPICH_VERSION
    test_no_context_id_left();
#endif
    test_reused_handles();
    force_tree(knob_set(0));
    test_nothing_visible();
    test_many_live();
    test_reused_handles();
    CHECK(heap.blocks == 0);
    /* Intel MPI puts off the callback of a rank that an early message has reached, and so hangs. */
    if (!treev_mpi_is("Intel"))
        test_calls_while_freed();
    heap.blocks = 0; /* what a callback leaves stays until its handle comes back */

    MPI_Comm used = new_comm();
    CHECK(exchange(TREEV_GATHERV, used, 0, few_ints, 0));
    MPI_Comm_create_keyval(MPI_COMM_NULL_COPY_FN, on_finalize, &key, NULL);
    MPI_Comm_set_attr(MPI_COMM_SELF, key, &used);
    MPI_Comm_create_keyval(MPI_COMM_NULL_COPY_FN, on_delete, &key, NULL);
    MPI_Comm_set_attr(MPI_COMM_WORLD, key, NULL);
    deletions = 0;
    finish_test();
    /* Open MPI 5 does not delete the attributes of MPI_COMM_WORLD. */
    CHECK(finalize_calls == 1 && (heap.blocks <= 0 || !deletions));
    return 0;
}
