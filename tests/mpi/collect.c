/* treev_collect, on the tree and off it. */
#include "support.h"

static int count_of(int rank, int salt)
{
    const int counts[] = {few_ints(rank, salt), 0, rank == salt % world_size ? 5000 : 1,
                          few_ints(rank, salt) * 400};
    return counts[salt % LENGTH(counts)];
}

/* Returns the root. With a `stride` of 2 the type leaves a gap after each int. */
static int collect(MPI_Comm comm, int root, int salt, int stride, bool on_tree)
{
    const int count = count_of(world_rank, salt);
    const long before = native_calls;
    int *const own = new_ints((int64_t)count * stride), *counts = own, roots[2];
    void *data = own;
    MPI_Datatype type = MPI_DATATYPE_NULL;
    MPI_Type_create_resized(MPI_INT, 0, stride * (MPI_Aint)sizeof(int), &type);
    MPI_Type_commit(&type);
    for (int i = 0; i < count; i++)
        own[(int64_t)i * stride] = value_of(world_rank, i, salt);
    CHECK(treev_collect(own, count, type, &data, &counts, root, comm) == MPI_SUCCESS);
    CHECK((native_calls == before) == on_tree && !data == !counts);
    const int *next = data;
    for (int rank = 0; counts && rank < world_size; rank++) {
        CHECK(counts[rank] == count_of(rank, salt));
        for (int i = 0; i < counts[rank]; i++, next += stride)
            CHECK(*next == value_of(rank, i, salt));
    }
    MPI_Allreduce((int[]){data != NULL, data ? world_rank : 0}, roots, 2, MPI_INT, MPI_SUM, comm);
    CHECK(roots[0] == 1 && (root == TREEV_ANY_ROOT || roots[1] == root));
    MPI_Type_free(&type);
    free(data), free(counts), free_ints(own);
    return roots[1];
}

static void test_errors(MPI_Comm comm)
{
    void *data = NULL;
    int *counts = NULL;
    count_errors(comm);
    handler_calls = 0;
    CHECK(treev_collect(&world_rank, 1, MPI_INT, &data, &counts, world_size, comm) == MPI_ERR_ROOT);
    CHECK(treev_collect(&world_rank, -1, MPI_INT, &data, &counts, 0, comm) == MPI_ERR_COUNT);
    CHECK(treev_collect(&world_rank, 1, MPI_DATATYPE_NULL, &data, &counts, 0, comm) ==
          MPI_ERR_TYPE);
    CHECK(treev_collect(&world_rank, 1, MPI_INT, NULL, &counts, 0, comm) == MPI_ERR_ARG);
    CHECK(handler_calls == 4 && !data && !counts);

    /* A type that starts before its buffer cannot be returned in memory from malloc. */
    const int pair[2] = {0, 0};
    MPI_Datatype early = MPI_DATATYPE_NULL;
    MPI_Type_create_hindexed_block(1, 1, (MPI_Aint[]){-4}, MPI_INT, &early);
    MPI_Type_commit(&early);
    CHECK(treev_collect(pair + 1, 1, early, &data, &counts, 0, comm) == MPI_ERR_TYPE || world_rank);
    MPI_Type_free(&early);

    for (int nth = 1; nth <= 3; nth++) {
        heap.fail_in = world_rank == 1 ? nth : 0;
        const int error = treev_collect(&world_rank, 1, MPI_INT, &data, &counts, 1, comm);
        CHECK(!data && !counts && (world_rank != 1 || error == MPI_ERR_NO_MEM));
    }
}

static void test_calls(bool on_tree)
{
    MPI_Comm comm = new_comm();
    for (int salt = 0; salt < 2 * world_size; salt++) {
        collect(comm, salt % world_size, salt, 1 + salt % 3 / 2, on_tree);
        collect(comm, TREEV_ANY_ROOT, salt, 1 + salt % 5 / 4, on_tree);
    }
    test_errors(comm);
    collect(comm, 0, 0, 1, on_tree);
    MPI_Comm_free(&comm);
}

int main(void)
{
    start_test();
    CHECK(world_size == 11);
    for (int knobs = 0; knobs <= KNOB_SETS; knobs++) {
        force_tree(knob_set(knobs % KNOB_SETS));
        fake_node = knobs ? world_rank % 4 : 0;
        test_calls(true);
    }
    treev_settings()->mode = TREEV_MODE_OFF;
    test_calls(false);
    CHECK(heap.blocks == 0);
    finish_test();
    return 0;
}
