/* treev: MPI's gathers and scatters through shared memory and on linear-time trees. See treev(7).
 *
 * Programs that only call MPI do not need this header. Every function here that takes a
 * communicator is collective, follows TREEV_MODE and the thresholds but not TREEV_OPS, and reports
 * errors as MPI does: through the communicator's error handler, then as its result. */
#ifndef TREEV_H
#define TREEV_H

#include <mpi.h>

#define TREEV_VERSION "1.5.0"

/* As the root of treev_collect: let the algorithm choose. */
#define TREEV_ANY_ROOT (-32100)

#ifdef __cplusplus
extern "C" {
#endif

/* The version of the library in use, which may be later than TREEV_VERSION. */
const char *treev_version(void);

int treev_gatherv(const void *sendbuf, int sendcount, MPI_Datatype sendtype, void *recvbuf,
                  const int recvcounts[], const int displs[], MPI_Datatype recvtype, int root,
                  MPI_Comm comm);

int treev_scatterv(const void *sendbuf, const int sendcounts[], const int displs[],
                   MPI_Datatype sendtype, void *recvbuf, int recvcount, MPI_Datatype recvtype,
                   int root, MPI_Comm comm);

/* A gather whose root does not know the counts, on an intracommunicator.
 *
 * `root` is a rank or TREEV_ANY_ROOT, and `type` has one signature, on all ranks. On the root,
 * *recvbuf becomes the blocks in rank order, end to end, and *recvcounts one count for each rank.
 * Release both with free(). On every other rank, and after an error, both become NULL: that is how
 * a chosen root knows itself. The blocks together hold at most INT_MAX elements. */
int treev_collect(const void *sendbuf, int sendcount, MPI_Datatype type, void **recvbuf,
                  int **recvcounts, int root, MPI_Comm comm);

#ifdef __cplusplus
}
#endif

#endif
