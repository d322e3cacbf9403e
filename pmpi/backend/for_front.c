/* What a shared back end offers the front. */
#include "common/backend_interface.h"

#include "process/mpi_library.h"
#include "report/calls.h"
#include "route/route.h"

static void start(const char *path, const char *first_directory, int64_t start_time)
{
    treev_process.backend = path;
    treev_process.start_time = start_time;
    treev_process.first_directory = first_directory;
}

static void notice_idup(void *comm, bool from_fortran)
{
    if (!from_fortran)
        treev_notice_idup((MPI_Comm)(intptr_t)comm);
#ifdef OPEN_MPI
    else if (treev_world_exists())
        treev_notice_idup(PMPI_Comm_f2c(*(MPI_Fint *)comm));
#endif
    else if (treev_mpi_is("Open MPI"))
        treev_process.has_called_idup = true;
}

/* No MPI function can be given the value: an invalid handle is fatal at best. */
static bool is_communicator(const void *value)
{
#if defined(OPEN_MPI)
    enum { MOST_COMMUNICATORS = 1 << 16 };
    if (value == MPI_COMM_WORLD)
        return true;
    if (!value || !treev_world_exists())
        return false;
    for (MPI_Fint handle = 0; handle < MOST_COMMUNICATORS; handle++)
        if (value == PMPI_Comm_f2c(handle))
            return true;
    return false;
#elif defined(MPICH_VERSION) && !defined(MPI_ABI_VERSION)
    enum { KIND_AND_UNUSED_INDEX_BITS = 0x3ff00000 };
    return ((uintptr_t)value & KIND_AND_UNUSED_INDEX_BITS) == MPI_COMM_NULL;
#else
    enum { RESERVED_VALUES = 4096 }; /* all that the standard ABI tells of a handle */
    return value == MPI_COMM_WORLD || value == MPI_COMM_SELF || (uintptr_t)value >= RESERVED_VALUES;
#endif
}

const struct treev_backend_interface treev_backend_interface = {.start = start,
                                                                .notice_idup = notice_idup,
                                                                .is_communicator = is_communicator,
                                                                .write_report = treev_write_report};
