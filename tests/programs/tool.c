/* Another PMPI tool. It wraps MPI_Init, MPI_Finalize, MPI_Gather and MPI_Allgather, and with
 * -DPROFILER also MPI_Gatherv. */
#include <mpi.h>
#include <stdio.h>

static int inits, gathers, gathervs, allgathers;

int MPI_Init(int *argc, char ***argv)
{
    inits++;
    return PMPI_Init(argc, argv);
}

int MPI_Finalize(void)
{
    printf("tool saw %d init, %d gather, %d gatherv, %d allgather\n", inits, gathers, gathervs,
           allgathers);
    return PMPI_Finalize();
}

int MPI_Gather(const void *own, int count, MPI_Datatype type, void *all, int each,
               MPI_Datatype all_type, int root, MPI_Comm comm)
{
    gathers++;
    return PMPI_Gather(own, count, type, all, each, all_type, root, comm);
}

int MPI_Allgather(const void *own, int count, MPI_Datatype type, void *all, int each,
                  MPI_Datatype all_type, MPI_Comm comm)
{
    allgathers++;
    return PMPI_Allgather(own, count, type, all, each, all_type, comm);
}

#ifdef PROFILER
int MPI_Gatherv(const void *own, int count, MPI_Datatype type, void *all, const int counts[],
                const int displs[], MPI_Datatype all_type, int root, MPI_Comm comm)
{
    gathervs++;
    return PMPI_Gatherv(own, count, type, all, counts, displs, all_type, root, comm);
}
#endif
