/* With -DBINDING, a Fortran binding that calls PMPI_ directly, as those of some MPICH derivatives
 * have done. Otherwise a program whose odd ranks use it. Only for MPICH's ABI. */
#include <mpi.h>

typedef void routine(void *, const int *, const MPI_Datatype *, void *, const int *, const int *,
                     const MPI_Datatype *, const int *, const MPI_Comm *, int *);
routine mpi_gatherv_;

#ifdef BINDING
routine pmpi_gatherv_ __attribute__((alias("mpi_gatherv_")));

void mpi_gatherv_(void *own, const int *count, const MPI_Datatype *own_type, void *all,
                  const int *counts, const int *displs, const MPI_Datatype *type, const int *root,
                  const MPI_Comm *comm, int *error)
{
    *error = PMPI_Gatherv(own, *count, *own_type, all, counts, displs, *type, *root, *comm);
}
#else
int main(void)
{
    const int counts[] = {1, 1, 1, 1}, displs[] = {3, 2, 1, 0}, root = 0;
    const MPI_Datatype type = MPI_INT;
    const MPI_Comm comm = MPI_COMM_WORLD;
    int rank = 0, error = 0, all[4] = {0};
    MPI_Init(0, 0);
    MPI_Comm_rank(comm, &rank);
    if (rank % 2)
        mpi_gatherv_(&rank, counts, &type, all, counts, displs, &type, &root, &comm, &error);
    else
        MPI_Gatherv(&rank, 1, type, all, counts, displs, type, root, comm);
    return MPI_Finalize() || error || (rank == root && (all[0] != 3 || all[2] != 1));
}
#endif
