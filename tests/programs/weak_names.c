/* Calls whatever it finds by weak symbols, as a binary for many MPIs would. Needs 4 ranks. */
#include "../check.h"

#include <mpi.h>

#define WEAK __attribute__((weak))
/* NOLINTBEGIN(readability-redundant-declaration): they add the attribute */
WEAK int MPI_Gatherv_c(const void *, MPI_Count, MPI_Datatype, void *, const MPI_Count *,
                       const MPI_Aint *, MPI_Datatype, int, MPI_Comm);
WEAK int MPI_Scatterv_c(const void *, const MPI_Count *, const MPI_Aint *, MPI_Datatype, void *,
                        MPI_Count, MPI_Datatype, int, MPI_Comm);
typedef int regular_fn(const void *, MPI_Count, MPI_Datatype, void *, MPI_Count, MPI_Datatype, int,
                       MPI_Comm);
WEAK regular_fn MPI_Gather_c, MPI_Scatter_c;
WEAK int MPI_Comm_idup_with_info(MPI_Comm, MPI_Info, MPI_Comm *, MPI_Request *);
/* NOLINTEND(readability-redundant-declaration) */
WEAK void mpi_gatherv_f08_(void *, int *, int *, void *, int *, int *, int *, int *, int *, int *);
WEAK void mpi_scatter_(void *, int *, int *, void *, int *, int *, int *, int *, int *);
WEAK void mpi_comm_idup_(int *, int *, int *, int *);

static const MPI_Count counts[] = {1, 1, 1, 1};
static const MPI_Aint displs[] = {3, 2, 1, 0};
static int rank, root = 1, one = 1, all[4], back;

static void use_large_counts(void)
{
    const void *const junk = (void *)8;
    CHECK(!MPI_Gatherv_c(&rank, 1, MPI_INT, all, rank == root ? counts : junk,
                         rank == root ? displs : junk, MPI_INT, root, MPI_COMM_WORLD));
    CHECK(!MPI_Scatter_c(all, 1, MPI_INT, &back, 1, MPI_INT, root, MPI_COMM_WORLD));
    CHECK(back == 3 - rank);
    CHECK(!MPI_Gather_c(&rank, 1, MPI_INT, all, 1, MPI_INT, root, MPI_COMM_WORLD));
    CHECK(!MPI_Scatterv_c(all, counts, displs, MPI_INT, &back, 1, MPI_INT, root, MPI_COMM_WORLD));
    CHECK(back == 3 - rank);
#if MPI_VERSION < 4 && !defined(MPICH_VERSION) && OMPI_MAJOR_VERSION < 6
    int class = 0;
    MPI_Comm_set_errhandler(MPI_COMM_SELF, MPI_ERRORS_RETURN);
    MPI_Error_class(MPI_Gatherv_c(&rank, (INT64_C(1) << 32) + 1, MPI_INT, all, counts, displs + 3,
                                  MPI_INT, 0, MPI_COMM_SELF),
                    &class);
    CHECK(class == MPI_ERR_COUNT);
#endif
}

static void use_intercommunicator(void)
{
    MPI_Comm side = MPI_COMM_NULL, inter = MPI_COMM_NULL;
    MPI_Comm_split(MPI_COMM_WORLD, rank > 0, 0, &side);
    MPI_Intercomm_create(side, 0, MPI_COMM_WORLD, !rank, 0, &inter);
    CHECK(!MPI_Gatherv_c(&rank, 1, MPI_INT, all, counts, displs + 1, MPI_INT, rank ? 0 : MPI_ROOT,
                         inter));
    CHECK(rank || (all[0] == 3 && all[2] == 1));
}

/* No Fortran library is loaded. */
static void use_fortran_names(void)
{
    int type = MPI_Type_c2f(MPI_INT), world = MPI_Comm_c2f(MPI_COMM_WORLD), error = 1;
    int copy = 0, handle = 0;
    mpi_gatherv_f08_(&rank, &one, &type, all, (int[]){1, 1, 1, 1}, (int[]){0, 1, 2, 3}, &type,
                     &root, &world, NULL);
    mpi_comm_idup_(&world, &copy, &handle, &error);
    MPI_Request request = MPI_Request_f2c(handle);
    MPI_Wait(&request, MPI_STATUS_IGNORE); /* NOLINT(*MPI-Checker) */
    mpi_scatter_(all, &one, &type, &back, &one, &type, &root, &copy, &error);
    CHECK(!error && back == rank);
}

int main(int argc, char **argv)
{
    MPI_Comm copy = MPI_COMM_NULL;
    MPI_Request request = MPI_REQUEST_NULL;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    use_large_counts();
    use_intercommunicator();
    use_fortran_names();
    CHECK(!MPI_Comm_idup_with_info(MPI_COMM_WORLD, MPI_INFO_NULL, &copy, &request));
    MPI_Wait(&request, MPI_STATUS_IGNORE); /* NOLINT(*MPI-Checker) */
    CHECK(!MPI_Barrier(copy));
    return MPI_Finalize();
}
