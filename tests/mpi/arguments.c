/* Bad arguments give the native call's error class, once, and leave the tree working.
 * Needs 5 ranks. With an argument other than `unchecked`, it makes a call before MPI_Init. */
#include "support.h"

#include <string.h>

enum { RANKS = 5, ROOT = 1 };
enum fault {
    NULL_COMM,
    NEGATIVE_ROOT,
    ROOT_TOO_LARGE,
    NEGATIVE_COUNT,
    NULL_TYPE,
    NULL_TYPE_NO_DATA,
    UNCOMMITTED_TYPE,
    NULL_BUFFER,
    /* Only the root can see these. */
    NEGATIVE_COUNTS,
    NULL_ROOT_TYPE,
    FAULTS
};

/* MPICH 5.0.2 returns MPI_SUCCESS once a handler has returned. */
static bool returns_handled_errors;

/* With `data` ints in each block. */
static int call(enum treev_op op, enum fault fault, int data, MPI_Comm comm, bool native)
{
    const int counts[RANKS] = {data, data, data, fault == NEGATIVE_COUNTS ? -1 : data, data};
    const int displs[RANKS] = {0, 1, 2, 3, 4};
    const int root = fault == NEGATIVE_ROOT ? -9 : fault == ROOT_TOO_LARGE ? RANKS : ROOT;
    const int count = fault == NEGATIVE_COUNT ? -1 : data;
    MPI_Datatype type =
        fault == NULL_TYPE || fault == NULL_TYPE_NO_DATA ? MPI_DATATYPE_NULL : MPI_INT;
    MPI_Datatype root_type = fault == NULL_ROOT_TYPE ? MPI_DATATYPE_NULL : MPI_INT;
    int own = 0, all_ints[RANKS] = {0};
    int *const block = fault == NULL_BUFFER ? NULL : &own, *const all = block ? all_ints : NULL;
    if (fault == UNCOMMITTED_TYPE)
        MPI_Type_vector(1, 1, 2, MPI_INT, &type);
    if (fault == NULL_COMM)
        comm = MPI_COMM_NULL;
    handler_calls = 0;
    handled_error = MPI_SUCCESS;
    const int error = op == TREEV_GATHERV
                          ? (native ? PMPI_Gatherv : MPI_Gatherv)(block, count, type, all, counts,
                                                                  displs, root_type, root, comm)
                          : (native ? PMPI_Scatterv : MPI_Scatterv)(all, counts, displs, root_type,
                                                                    block, count, type, root, comm);
    CHECK(handler_calls == (handled_error != MPI_SUCCESS));
    CHECK(class_of(error) == class_of(handled_error) || (!returns_handled_errors && !error));
    if (fault == UNCOMMITTED_TYPE)
        MPI_Type_free(&type);
    return class_of(handled_error);
}

/* Without data, a type is judged as in a send. That of a root's own block is not looked at. */
static int error_of_empty_block(MPI_Comm comm)
{
    handled_error = MPI_SUCCESS;
    if (world_rank != ROOT)
        MPI_Send(NULL, 0, MPI_DATATYPE_NULL, MPI_PROC_NULL, 0, comm);
    return class_of(handled_error);
}

/* For an MPI that checks nothing, and so would wait in a native call that one rank made alone. */
static void test_unchecked(void)
{
    for (int setting = 0; setting < SETTINGS; setting++) {
        force_setting(setting);
        MPI_Comm comm = new_comm();
        for (int odd = 0; odd < RANKS; odd++) {
            int counts[RANKS] = {1, 1, 1, 1, 1}, all[RANKS] = {0};
            counts[odd] = 0;
            MPI_Gatherv(world_rank == odd ? NULL : &counts[world_rank], counts[world_rank],
                        world_rank == odd ? MPI_DATATYPE_NULL : MPI_INT, all, counts,
                        (int[]){0, 1, 2, 3, 4}, MPI_INT, ROOT, comm);
            CHECK(world_rank != ROOT || !memcmp(all, counts, sizeof all));
        }
        MPI_Comm_free(&comm);
    }
    CHECK(native_calls == 0);
}

static void test_fault(enum treev_op op, enum fault fault)
{
    MPI_Comm comm = new_comm();
    const int data = fault != NULL_TYPE_NO_DATA;
    const bool seen = fault < NEGATIVE_COUNTS || world_rank == ROOT;
    /* Intel MPI's own scatter waits for ever for a root that has refused it. */
    const bool native_hangs =
        op == TREEV_SCATTERV && fault >= NEGATIVE_COUNTS && treev_mpi_is("Intel");
    const int at_root = fault == NEGATIVE_COUNTS ? MPI_ERR_COUNT : MPI_ERR_TYPE;
    /* Open MPI's own calls do not always check the first two, and receive with any type. */
    const bool is_forgiven =
        fault == UNCOMMITTED_TYPE && op == TREEV_SCATTERV && treev_mpi_is("Open MPI");
    const int expected = fault == UNCOMMITTED_TYPE ? (is_forgiven ? MPI_SUCCESS : MPI_ERR_TYPE)
                         : fault == NULL_BUFFER    ? MPI_ERR_BUFFER
                         : native_hangs
                             ? (seen ? at_root : MPI_SUCCESS)
                             : call(op, fault, data && fault < NEGATIVE_COUNTS, comm, true);
    CHECK((expected != MPI_SUCCESS) == (seen && !is_forgiven));
    /* As the first call, and at call numbers with and without an agreement. */
    for (int i = 0; i < 4; i++) {
        const int class = call(op, fault, data, comm, false);
        CHECK(class == (data ? expected : error_of_empty_block(comm)));
        if (class != MPI_SUCCESS && (!data || fault >= NEGATIVE_COUNTS)) /* others have made it */
            CHECK(call(op, FAULTS, data, comm, false) == MPI_SUCCESS);
        CHECK(exchange(op, comm, i, few_ints, i));
    }
    MPI_Comm_free(&comm);
}

/* One rank's call is refused, and it tries again. The others wait for that, as natively. */
static void test_lone_fault(enum treev_op op)
{
    MPI_Comm comm = new_comm();
    for (int i = 0; i < 3 * RANKS; i++) {
        if (world_rank == i % RANKS && i)
            CHECK(call(op, i % 2 ? NEGATIVE_COUNT : ROOT_TOO_LARGE, 1, comm, false) != MPI_SUCCESS);
        CHECK(exchange(op, comm, ROOT, few_ints, i));
    }
    MPI_Comm_free(&comm);
}

int main(int argc, char **argv)
{
    if (argc > 1 && !strcmp(argv[1], "unchecked")) {
        start_test();
        test_unchecked();
        return MPI_Finalize();
    }
    if (argc > 1)
        return (argv[1][0] == 'n' ? PMPI_Gatherv : MPI_Gatherv)(NULL, 0, MPI_INT, NULL, NULL, NULL,
                                                                MPI_INT, 0, MPI_COMM_WORLD);
    start_test();
    CHECK(world_size == RANKS);
    count_errors(MPI_COMM_WORLD);
    count_errors(MPI_COMM_SELF);
    returns_handled_errors = PMPI_Bcast(NULL, 0, MPI_INT, RANKS, MPI_COMM_WORLD) != MPI_SUCCESS;
    for (int setting = 0; setting < SETTINGS; setting++) {
        force_setting(setting);
        for (enum fault fault = 0; fault < FAULTS; fault++) {
            test_fault(TREEV_GATHERV, fault);
            test_fault(TREEV_SCATTERV, fault);
        }
        test_lone_fault(TREEV_GATHERV);
        test_lone_fault(TREEV_SCATTERV);
    }
    finish_test();
    return 0;
}
