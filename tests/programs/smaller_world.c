/* A PMPI tool that keeps the last process for itself, and shows the program a world of the others.
 */
#include <mpi.h>
#include <stdlib.h>

static MPI_Comm smaller;
#define SHOWN(comm) ((comm) == MPI_COMM_WORLD ? smaller : (comm))

int MPI_Init(int *argc, char ***argv)
{
    int rank = 0, size = 0;
    const int error = PMPI_Init(argc, argv);
    PMPI_Comm_rank(MPI_COMM_WORLD, &rank);
    PMPI_Comm_size(MPI_COMM_WORLD, &size);
    PMPI_Comm_split(MPI_COMM_WORLD, rank < size - 1 ? 0 : MPI_UNDEFINED, 0, &smaller);
    if (smaller == MPI_COMM_NULL)
        exit(PMPI_Finalize());
    return error;
}

int MPI_Comm_size(MPI_Comm comm, int *size)
{
    return PMPI_Comm_size(SHOWN(comm), size);
}

int MPI_Gatherv(const void *own, int count, MPI_Datatype type, void *all, const int counts[],
                const int displs[], MPI_Datatype all_type, int root, MPI_Comm comm)
{
    return PMPI_Gatherv(own, count, type, all, counts, displs, all_type, root, SHOWN(comm));
}

int MPI_Scatterv(const void *all, const int counts[], const int displs[], MPI_Datatype all_type,
                 void *own, int count, MPI_Datatype type, int root, MPI_Comm comm)
{
    return PMPI_Scatterv(all, counts, displs, all_type, own, count, type, root, SHOWN(comm));
}
