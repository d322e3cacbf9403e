/* Fortran routines whose arguments only the MPI's own binding understands, such as the compiler's
 * array descriptors or 8-byte integers, and whose binding then calls PMPI_ directly. We let the
 * binding convert, and meet it again at that call: its reference to PMPI_ is rebound to a function
 * here, which leads to treev only for a thread that has come in by one of these routines. */
#include "common/libraries.h"
#include "job/say.h"
#include "parameters.h"

#include <dlfcn.h>
#include <stdatomic.h>
#include <stdlib.h>

/* libtreev.a must not displace the routines of a static MPI. */
#if defined(PIC) || (defined(OPEN_MPI) && defined(HAVE_PMPI_GATHERV_C))

static _Thread_local bool expected;

/* Two calls, not one through a pointer: a function's address cannot be bound lazily. */
#define MEETING(name, function, suffix)                                                            \
    static int meet_##function##suffix(TREEV_PARAMETERS(name, suffix))                             \
    {                                                                                              \
        const bool ours = expected;                                                                \
        expected = false;                                                                          \
        return ours ? MPI_##function##suffix(TREEV_NAMES(name))                                    \
                    : PMPI_##function##suffix(TREEV_NAMES(name));                                  \
    }

/* Returns the binding's routine, which is then never unloaded. */
static void *rebind(const char *name, const char *c_name, void *meeting)
{
    void *const routine = treev_find_binding(name);
    treev_library *const library = treev_library_of(routine);
    if (!library) {
        treev_say("the MPI library has no %s", name);
        abort();
    }
    dlopen(library->l_name, RTLD_LAZY | RTLD_NOLOAD);
    void **slot = treev_slot_for(library, c_name);
    treev_library *const mpif_h = treev_library_of(treev_find_binding("mpi_gatherv_"));
    if (!slot && mpif_h) /* through which Open MPI's mpi_f08 goes */
        slot = treev_slot_for(mpif_h, c_name);
    if (slot)
        treev_rebind(slot, meeting);
    return routine;
}

#define ADDRESS(kind, name) void *name,
#define ROUTINE(name, ending, function)                                                            \
    void mpi_##name##ending(TREEV_ARGUMENTS_##name(ADDRESS) void *comm, void *ierror);             \
    void mpi_##name##ending(TREEV_ARGUMENTS_##name(ADDRESS) void *comm, void *ierror)              \
    {                                                                                              \
        static _Atomic(__typeof__(mpi_##name##ending) *) routine;                                  \
        if (!routine)                                                                              \
            routine = rebind("mpi_" #name #ending, "PMPI_" #function, meet_##function);            \
        expected = true;                                                                           \
        (*routine)(TREEV_NAMES(name), ierror);                                                     \
        expected = false;                                                                          \
    }

#define DESCRIPTORS(number, name, function)                                                        \
    MEETING(name, function, ) ROUTINE(name, _f08ts_, function)
#define ADDRESSES(number, name, function) ROUTINE(name, _, function) ROUTINE(name, _f08_, function)
#define LARGE_COUNTS(number, name, function)                                                       \
    MEETING(name, function, _c)                                                                    \
    ROUTINE(name, _c_f08ts_, function##_c) ROUTINE(name, _c_f08_, function##_c)

TREEV_MPI_OPS(DESCRIPTORS)
#if !defined(OPEN_MPI) || defined(WIDE_FORTRAN_INTEGERS) /* or else see fortran_calls.c */
TREEV_MPI_OPS(ADDRESSES)
#endif
#ifdef HAVE_PMPI_GATHERV_C
TREEV_MPI_OPS(LARGE_COUNTS)
#endif

#endif
