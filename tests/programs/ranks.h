/* The smallest use of MPI_Gatherv that can be checked. */
#include <mpi.h>

enum { MOST_RANKS = 64 };

/* Returns 0 if rank 0 has received all ranks' numbers. */
static inline int gather_ranks(MPI_Comm comm)
{
    int rank = 0, size = 0, counts[MOST_RANKS], displs[MOST_RANKS], all[MOST_RANKS], wrong = 0;
    MPI_Comm_rank(comm, &rank);
    MPI_Comm_size(comm, &size);
    for (int i = 0; i < MOST_RANKS; i++)
        counts[i] = 1, displs[i] = i, all[i] = -1;
    MPI_Gatherv(&rank, 1, MPI_INT, all, counts, displs, MPI_INT, 0, comm);
    for (int i = 0; rank == 0 && i < size; i++)
        wrong |= all[i] != i;
    return wrong;
}
