/* Another PMPI tool. It wraps MPI_Init, MPI_Finalize and MPI_Gather, and with -DPROFILER also
 * MPI_Gatherv. */
#include <mpi.h>
#include <stdio.h>

static int inits, gathers, gathervs;

int MPI_Init(int *argc, char ***argv)
{
    inits++;
    return PMPI_Init(argc, argv);
}

int MPI_Finalize(void)
{
    printf("tool saw %d init, %d gather, %d gatherv\n", inits, gathers, gathervs);
    return PMPI_Finalize();
}

int MPI_Gather(const void *own, int count, MPI_Datatype type, void *all, int each,
               MPI_Datatype all_type, int root, MPI_Comm comm)
{
    gathers++;
    return PMPI_Gather(own, count, type, all, each, all_type, root, comm);
}

#ifdef PROFILER
int MPI_Gatherv(const void *own, int count, MPI_Datatype type, void *all, const int counts[],
                const int displs[], MPI_Datatype all_type, int root, MPI_Comm comm)
{
    gathervs++;
    return PMPI_Gatherv(own, count, type, all, counts, displs, all_type, root, comm);
}
#endif
