/* A tool that calls the next MPI_Gatherv, and not PMPI_. */
#include <dlfcn.h>
#include <mpi.h>

int MPI_Gatherv(const void *own, int count, MPI_Datatype type, void *all, const int counts[],
                const int displs[], MPI_Datatype all_type, int root, MPI_Comm comm)
{
    __typeof__(MPI_Gatherv) *const next = dlsym(RTLD_NEXT, "MPI_Gatherv");
    return next(own, count, type, all, counts, displs, all_type, root, comm);
}
