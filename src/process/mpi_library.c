#include "mpi_library.h"

#include <pthread.h>
#include <stdlib.h>
#include <string.h>

static char version[MPI_MAX_LIBRARY_VERSION_STRING]; /* too long for a small stack */

static void ask_version(void)
{
    int length = 0;
    PMPI_Get_library_version(version, &length);
}

const char *treev_mpi_version(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, ask_version);
    return version;
}

bool treev_mpi_is(const char *name)
{
    return !strncmp(treev_mpi_version(), name, strlen(name));
}

#if defined(MPICH_VERSION) && !defined(MPI_ABI_VERSION)

/* The library at run time may be older or newer than this header, so MPICH's extensions are weak,
 * and their constants are written out. */
/* NOLINTBEGIN(readability-redundant-declaration) */
int PMPIX_GPU_query_support(int kind, int *is_supported) __attribute__((weak));
int PMPIX_Comm_test_threadcomm(MPI_Comm comm, int *flag) __attribute__((weak));
int PMPIX_Comm_get_stream(MPI_Comm comm, int index, int *stream) __attribute__((weak));
/* NOLINTEND(readability-redundant-declaration) */

bool treev_mpi_denies_gpus(void)
{
    enum { CUDA, LEVEL_ZERO, HIP };
    int has_cuda = 0, has_hip = 0;
    /* Intel MPI takes an unknown kind for an error, and has no HIP. */
    if (!PMPIX_GPU_query_support || treev_mpi_is("Intel"))
        return false;
    PMPIX_GPU_query_support(CUDA, &has_cuda);
    PMPIX_GPU_query_support(HIP, &has_hip);
    return !has_cuda && !has_hip;
}

bool treev_is_thread_comm(MPI_Comm comm)
{
    int flag = 0;
    if (PMPIX_Comm_test_threadcomm)
        PMPIX_Comm_test_threadcomm(comm, &flag);
    return flag;
}

static bool is_positive(const char *variable)
{
    const char *const value = getenv(variable);
    return value && strtol(value, NULL, 10) > 0;
}

/* A rank that joins such a communicator without a stream of its own cannot tell it from another.
 * But there are no streams unless the job has reserved them, and that every rank can see. */
bool treev_may_be_stream_comm(MPI_Comm comm)
{
    enum { STREAM_NULL = 0x3c000000 };
    int stream = STREAM_NULL;
    if (!PMPIX_Comm_get_stream || comm == MPI_COMM_WORLD)
        return false;
    if (is_positive("MPIR_CVAR_CH4_RESERVE_VCIS") || is_positive("MPICH_CH4_RESERVE_VCIS"))
        return true;
    PMPIX_Comm_get_stream(comm, 0, &stream);
    return stream != STREAM_NULL;
}

#else

bool treev_mpi_denies_gpus(void)
{
    return false;
}

bool treev_is_thread_comm(MPI_Comm comm)
{
    (void)comm;
    return false;
}

bool treev_may_be_stream_comm(MPI_Comm comm)
{
    (void)comm;
    return false;
}

#endif
