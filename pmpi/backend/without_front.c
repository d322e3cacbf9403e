/* In libtreev.a, the duties that the front has otherwise. */
#include "common/libraries.h"
#include "parameters.h"
#include "report/calls.h"
#include "route/route.h"

#include <unistd.h>

#undef getpid /* SimGrid's does not work at exit */

static atomic_uint ops_of_tools;

/* Any library but the MPI that has the name is a tool. */
void *treev_find_tool(const char *name, enum treev_op op)
{
    void *const function = treev_find_anywhere(name);
    treev_library *const mpi = treev_library_of(treev_find_anywhere(TREEV_LANDMARK));
    if (!function || !mpi || treev_library_of(function) == mpi)
        return NULL;
    const struct treev_settings *const settings = treev_settings();
    if (settings->mode != TREEV_MODE_OFF && treev_is_named_over_tool(settings, op))
        return NULL;
    ops_of_tools |= 1U << op;
    return function;
}

static pid_t owner; /* a forked child has the counts too, but is not to report them */

__attribute__((constructor)) static void start(void)
{
    static char directory[TREEV_PATH_LIMIT];
    owner = getpid();
    treev_process.backend = "libtreev.a, linked in";
    if (!TREEV_IS_SIMULATED) /* that clock has yet to start */
        treev_process.start_time = treev_nanoseconds();
    treev_process.first_directory = getcwd(directory, sizeof directory);
}

__attribute__((destructor)) static void finish(void)
{
    if (owner == getpid())
        treev_write_report(ops_of_tools);
}

#if defined(OPEN_MPI) || defined(MPI_ABI_VERSION)
/* Weak, to give way to a profiler that is linked as well. */
__attribute__((weak)) int MPI_Comm_idup(MPI_Comm comm, MPI_Comm *copy, MPI_Request *request)
{
    treev_notice_idup(comm);
    return PMPI_Comm_idup(comm, copy, request);
}

#ifdef HAVE_PMPI_COMM_IDUP_WITH_INFO
__attribute__((weak)) int MPI_Comm_idup_with_info(MPI_Comm comm, MPI_Info info, MPI_Comm *copy,
                                                  MPI_Request *request)
{
    treev_notice_idup(comm);
    return PMPI_Comm_idup_with_info(comm, info, copy, request);
}
#endif
#endif

#ifdef OPEN_MPI
static void idup_from_fortran(const MPI_Fint *comm, const MPI_Fint *info, MPI_Fint *copy,
                              MPI_Fint *request, MPI_Fint *ierror)
{
    MPI_Comm c_copy = MPI_COMM_NULL;
    MPI_Request c_request = MPI_REQUEST_NULL;
    int error = MPI_SUCCESS;
#ifdef HAVE_PMPI_COMM_IDUP_WITH_INFO
    if (info)
        error = MPI_Comm_idup_with_info(PMPI_Comm_f2c(*comm), PMPI_Info_f2c(*info), &c_copy,
                                        &c_request);
#endif
    if (!info)
        error = MPI_Comm_idup(PMPI_Comm_f2c(*comm), &c_copy, &c_request);
    *copy = PMPI_Comm_c2f(c_copy);
    *request = PMPI_Request_c2f(c_request);
    if (ierror)
        *ierror = error;
}

typedef void idup_fn(const MPI_Fint *, MPI_Fint *, MPI_Fint *, MPI_Fint *);
idup_fn mpi_comm_idup_ __attribute__((weak));
idup_fn mpi_comm_idup_f08_ __attribute__((weak, alias("mpi_comm_idup_")));

void mpi_comm_idup_(const MPI_Fint *comm, MPI_Fint *copy, MPI_Fint *request, MPI_Fint *ierror)
{
    idup_from_fortran(comm, NULL, copy, request, ierror);
}

#ifdef HAVE_PMPI_COMM_IDUP_WITH_INFO
__typeof__(idup_from_fortran) mpi_comm_idup_with_info_
    __attribute__((weak, alias("idup_from_fortran")));
__typeof__(idup_from_fortran) mpi_comm_idup_with_info_f08_
    __attribute__((weak, alias("idup_from_fortran")));
#endif
#endif
