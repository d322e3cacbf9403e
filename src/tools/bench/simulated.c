#include "simulated.h"

#ifndef SMPI_H

bool is_simulated(void)
{
    return false;
}

void start_together(MPI_Comm comm)
{
    MPI_Barrier(comm);
}

#else

#include <math.h>
#include <stdlib.h>
#include <string.h>

bool is_simulated(void)
{
    return true;
}

void start_together(MPI_Comm comm)
{
    enum { TICK = 10 }; /* seconds, far more than a call takes */
    const double left = TICK * (round(MPI_Wtime() / TICK) + 1) - MPI_Wtime();
    const struct timespec pause = {(time_t)left, (long)(1e9 * (left - (double)(time_t)left))};
    (void)comm;
    nanosleep(&pause, NULL);
}

/* SimGrid's own irregular calls send empty blocks, which real libraries skip, so they are replaced
 * by these. The benchmark only moves ints. */
enum { TAG = 1 };

static void exchange_with_all(bool gather, int *all, const int *counts, const int *displs, int *own,
                              int root, MPI_Comm comm)
{
    int ranks = 0;
    MPI_Comm_size(comm, &ranks);
    MPI_Request *const requests = malloc((size_t)ranks * sizeof(MPI_Request));
    for (int rank = 0; rank < ranks; rank++) {
        requests[rank] = MPI_REQUEST_NULL;
        if (rank == root || !counts[rank])
            continue;
        if (gather)
            MPI_Irecv(all + displs[rank], counts[rank], MPI_INT, rank, TAG, comm, requests + rank);
        else
            MPI_Isend(all + displs[rank], counts[rank], MPI_INT, rank, TAG, comm, requests + rank);
    }
    if (gather)
        memcpy(all + displs[root], own, (size_t)counts[root] * sizeof(int));
    else
        memcpy(own, all + displs[root], (size_t)counts[root] * sizeof(int));
    for (int rank = 0; rank < ranks; rank++)
        MPI_Wait(requests + rank, MPI_STATUS_IGNORE);
    free(requests);
}

static bool is_root(int root, MPI_Comm comm)
{
    int rank = 0;
    MPI_Comm_rank(comm, &rank);
    return rank == root;
}

int PMPI_Gatherv(const void *sendbuf, int sendcount, MPI_Datatype sendtype, void *recvbuf,
                 const int *recvcounts, const int *displs, MPI_Datatype recvtype, int root,
                 MPI_Comm comm)
{
    (void)recvtype;
    if (is_root(root, comm))
        exchange_with_all(true, recvbuf, recvcounts, displs, (int *)sendbuf, root, comm);
    else if (sendcount)
        MPI_Send(sendbuf, sendcount, sendtype, root, TAG, comm);
    return MPI_SUCCESS;
}

int PMPI_Scatterv(const void *sendbuf, const int *sendcounts, const int *displs,
                  MPI_Datatype sendtype, void *recvbuf, int recvcount, MPI_Datatype recvtype,
                  int root, MPI_Comm comm)
{
    (void)sendtype;
    if (is_root(root, comm))
        exchange_with_all(false, (int *)sendbuf, sendcounts, displs, recvbuf, root, comm);
    else if (recvcount)
        MPI_Recv(recvbuf, recvcount, recvtype, root, TAG, comm, MPI_STATUS_IGNORE);
    return MPI_SUCCESS;
}

#endif
