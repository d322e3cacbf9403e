/* The back end's entry points for MPI_Gatherv, MPI_Scatterv and treev.h. */
#include "route/dispatch.h"
#include "route/screen.h"
#include "treev.h"

#ifndef PIC /* libtool's mark of a shared library */
extern const char treev_without_front;
__attribute__((used)) static const char *const taken_along = &treev_without_front;
#endif

#define GATHERV(is_wide, is_by_name)                                                               \
    treev_dispatch(&(struct treev_call){                                                           \
        .op = TREEV_GATHERV,                                                                       \
        .by_name = (is_by_name),                                                                   \
        .own = {sendbuf, {.handle = sendtype}, .count = sendcount, .wide = (is_wide)},             \
        .all = {recvbuf, {.handle = recvtype}, recvcounts, displs, .wide = (is_wide)},             \
        .root = root,                                                                              \
        .comm = comm})

#define SCATTERV(is_wide, is_by_name)                                                              \
    treev_dispatch(&(struct treev_call){                                                           \
        .op = TREEV_SCATTERV,                                                                      \
        .by_name = (is_by_name),                                                                   \
        .own = {recvbuf, {.handle = recvtype}, .count = recvcount, .wide = (is_wide)},             \
        .all = {sendbuf, {.handle = sendtype}, sendcounts, displs, .wide = (is_wide)},             \
        .root = root,                                                                              \
        .comm = comm})

TREEV_HOT int MPI_Gatherv(const void *sendbuf, int sendcount, MPI_Datatype sendtype, void *recvbuf,
                          const int recvcounts[], const int displs[], MPI_Datatype recvtype,
                          int root, MPI_Comm comm)
{
    if (treev_is_bypassed(TREEV_GATHERV, comm))
        return PMPI_Gatherv(sendbuf, sendcount, sendtype, recvbuf, recvcounts, displs, recvtype,
                            root, comm);
    return GATHERV(false, false);
}

TREEV_HOT int MPI_Scatterv(const void *sendbuf, const int sendcounts[], const int displs[],
                           MPI_Datatype sendtype, void *recvbuf, int recvcount,
                           MPI_Datatype recvtype, int root, MPI_Comm comm)
{
    if (treev_is_bypassed(TREEV_SCATTERV, comm))
        return PMPI_Scatterv(sendbuf, sendcounts, displs, sendtype, recvbuf, recvcount, recvtype,
                             root, comm);
    return SCATTERV(false, false);
}

#ifdef HAVE_PMPI_GATHERV_C
int MPI_Gatherv_c(const void *sendbuf, MPI_Count sendcount, MPI_Datatype sendtype, void *recvbuf,
                  const MPI_Count recvcounts[], const MPI_Aint displs[], MPI_Datatype recvtype,
                  int root, MPI_Comm comm)
{
    if (treev_is_bypassed(TREEV_GATHERV, comm))
        return PMPI_Gatherv_c(sendbuf, sendcount, sendtype, recvbuf, recvcounts, displs, recvtype,
                              root, comm);
    return GATHERV(true, false);
}

int MPI_Scatterv_c(const void *sendbuf, const MPI_Count sendcounts[], const MPI_Aint displs[],
                   MPI_Datatype sendtype, void *recvbuf, MPI_Count recvcount, MPI_Datatype recvtype,
                   int root, MPI_Comm comm)
{
    if (treev_is_bypassed(TREEV_SCATTERV, comm))
        return PMPI_Scatterv_c(sendbuf, sendcounts, displs, sendtype, recvbuf, recvcount, recvtype,
                               root, comm);
    return SCATTERV(true, false);
}
#endif

int treev_gatherv(const void *sendbuf, int sendcount, MPI_Datatype sendtype, void *recvbuf,
                  const int recvcounts[], const int displs[], MPI_Datatype recvtype, int root,
                  MPI_Comm comm)
{
    return GATHERV(false, true);
}

int treev_scatterv(const void *sendbuf, const int sendcounts[], const int displs[],
                   MPI_Datatype sendtype, void *recvbuf, int recvcount, MPI_Datatype recvtype,
                   int root, MPI_Comm comm)
{
    return SCATTERV(false, true);
}

int treev_collect(const void *sendbuf, int sendcount, MPI_Datatype type, void **recvbuf,
                  int **recvcounts, int root, MPI_Comm comm)
{
    if (recvbuf)
        *recvbuf = NULL;
    if (recvcounts)
        *recvcounts = NULL;
    return treev_dispatch(
        &(struct treev_call){.op = TREEV_COLLECT,
                             .by_name = true,
                             .own = {sendbuf, {.handle = type}, .count = sendcount},
                             .root = root,
                             .comm = comm,
                             .collected = recvbuf,
                             .collected_counts = recvcounts});
}

const char *treev_version(void)
{
    return TREEV_VERSION;
}
