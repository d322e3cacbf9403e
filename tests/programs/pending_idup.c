/* One rank has begun to duplicate the world while all gather on other communicators: one that has
 * been used before, and a new one. */
#include "ranks.h"

int main(int argc, char **argv)
{
    MPI_Comm used = MPI_COMM_NULL, fresh = MPI_COMM_NULL, copy = MPI_COMM_NULL;
    MPI_Request request = MPI_REQUEST_NULL;
    int rank = 0;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_dup(MPI_COMM_WORLD, &used);
    MPI_Comm_dup(MPI_COMM_WORLD, &fresh);
    int wrong = gather_ranks(used);
    if (rank == 2)
        MPI_Comm_idup(MPI_COMM_WORLD, &copy, &request);
    for (int i = 0; i < 3; i++)
        wrong |= gather_ranks(fresh) | gather_ranks(used);
    if (rank != 2)
        MPI_Comm_idup(MPI_COMM_WORLD, &copy, &request);
    MPI_Wait(&request, MPI_STATUS_IGNORE); /* NOLINT(*MPI-Checker) */
    return MPI_Finalize() || wrong;
}
