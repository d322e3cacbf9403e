/* Which MPI library this is. It is asked at run time, since one back end can serve several. */
#ifndef TREEV_MPI_LIBRARY_H
#define TREEV_MPI_LIBRARY_H

#include <mpi.h>
#include <stdbool.h>

/* The text of MPI_Get_library_version. */
const char *treev_mpi_version(void);

/* Whether that starts with the name. */
bool treev_mpi_is(const char *name);

/* Whether it says that it was built, or started, without support for GPUs. Only MPICH does. */
bool treev_mpi_denies_gpus(void);

/* MPICH can make a communicator whose ranks are threads, which all use one handle. */
bool treev_is_thread_comm(MPI_Comm comm);

/* It can also tie a communicator to streams, on which its nonblocking collectives never end. */
bool treev_may_be_stream_comm(MPI_Comm comm);

#endif
