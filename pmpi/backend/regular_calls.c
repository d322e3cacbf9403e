/* The back end's entry points for MPI_Gather and MPI_Scatter. */
#include "route/dispatch.h"

static int regular(enum treev_op op, bool wide, const void *own, int64_t own_count,
                   MPI_Datatype own_type, const void *all, int64_t count, MPI_Datatype type,
                   int root, MPI_Comm comm)
{
    return treev_dispatch(
        &(struct treev_call){.op = op,
                             .own = {own, {.handle = own_type}, .count = own_count, .wide = wide},
                             .all = {all, {.handle = type}, .count = count, .stride = count},
                             .root = root,
                             .comm = comm});
}

int MPI_Gather(const void *sendbuf, int sendcount, MPI_Datatype sendtype, void *recvbuf,
               int recvcount, MPI_Datatype recvtype, int root, MPI_Comm comm)
{
    return regular(TREEV_GATHER, false, sendbuf, sendcount, sendtype, recvbuf, recvcount, recvtype,
                   root, comm);
}

int MPI_Scatter(const void *sendbuf, int sendcount, MPI_Datatype sendtype, void *recvbuf,
                int recvcount, MPI_Datatype recvtype, int root, MPI_Comm comm)
{
    return regular(TREEV_SCATTER, false, recvbuf, recvcount, recvtype, sendbuf, sendcount, sendtype,
                   root, comm);
}

#ifdef HAVE_PMPI_GATHERV_C
int MPI_Gather_c(const void *sendbuf, MPI_Count sendcount, MPI_Datatype sendtype, void *recvbuf,
                 MPI_Count recvcount, MPI_Datatype recvtype, int root, MPI_Comm comm)
{
    return regular(TREEV_GATHER, true, sendbuf, sendcount, sendtype, recvbuf, recvcount, recvtype,
                   root, comm);
}

int MPI_Scatter_c(const void *sendbuf, MPI_Count sendcount, MPI_Datatype sendtype, void *recvbuf,
                  MPI_Count recvcount, MPI_Datatype recvtype, int root, MPI_Comm comm)
{
    return regular(TREEV_SCATTER, true, recvbuf, recvcount, recvtype, sendbuf, sendcount, sendtype,
                   root, comm);
}
#endif
