/* What a shared back end offers the front. */
#include "common/backend_interface.h"

#include "route/route.h"

static void start(const char *first_directory, int64_t start_time)
{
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
        treev_process.cannot_create_comm = true;
}

/* No MPI function can be given the value: an invalid handle is fatal at best. */
static bool is_communicator(const void *value)
{
#if defined(OPEN_MPI)
    enum { MOST_COMMUNICATORS = 1 << 16 };
    bool found = value == MPI_COMM_WORLD;
    for (MPI_Fint handle = treev_world_exists() ? MOST_COMMUNICATORS : 0; !found && handle--;)
        found = value && value == PMPI_Comm_f2c(handle);
    return found;
#elif defined(MPICH_VERSION) && !defined(MPI_ABI_VERSION)
    enum { KIND_AND_UNUSED_INDEX_BITS = 0x3ff00000 };
    return ((uintptr_t)value & KIND_AND_UNUSED_INDEX_BITS) == MPI_COMM_NULL;
#else
    enum { RESERVED_VALUES = 4096 }; /* all that the standard ABI tells of a handle */
    return value == MPI_COMM_WORLD || value == MPI_COMM_SELF || (uintptr_t)value >= RESERVED_VALUES;
#endif
}

const struct treev_backend_interface treev_backend_interface = {start, notice_idup, is_communicator,
                                                                treev_write_report};
