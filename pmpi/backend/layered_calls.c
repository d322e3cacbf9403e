/* Fortran routines whose arguments only the MPI's own binding understands, such as the compiler's
 * array descriptors, and whose binding then calls PMPI_ directly. We let the binding convert, and
 * meet it again at that call: its reference to PMPI_ is rebound to a function here, which leads to
 * treev only for a thread that has come in by one of these routines. */
#include "common/libraries.h"
#include "settings/say.h"

#include <dlfcn.h>
#include <mpi.h>
#include <stdatomic.h>
#include <stdlib.h>

/* libtreev.a must not displace the routines of a static MPI. */
#if defined(PIC) || (defined(OPEN_MPI) && defined(HAVE_PMPI_GATHERV_C))

static _Thread_local bool expected;

#define MEETING(name, arguments, ...)                                                              \
    static int meet_##name(__VA_ARGS__, int root, MPI_Comm comm)                                   \
    {                                                                                              \
        const bool ours = expected;                                                                \
        expected = false;                                                                          \
        return ours ? MPI_##name arguments : PMPI_##name arguments;                                \
    }
#define MEETINGS(suffix, count, displ)                                                             \
    MEETING(Gatherv##suffix, (a, b, c, d, e, f, g, root, comm), const void *a, count b,            \
            MPI_Datatype c, void *d, const count *e, const displ *f, MPI_Datatype g)               \
    MEETING(Scatterv##suffix, (a, b, c, d, e, f, g, root, comm), const void *a, const count *b,    \
            const displ *c, MPI_Datatype d, void *e, count f, MPI_Datatype g)                      \
    MEETING(Gather##suffix, (a, b, c, d, e, f, root, comm), const void *a, count b,                \
            MPI_Datatype c, void *d, count e, MPI_Datatype f)                                      \
    MEETING(Scatter##suffix, (a, b, c, d, e, f, root, comm), const void *a, count b,               \
            MPI_Datatype c, void *d, count e, MPI_Datatype f)

/* Returns the binding's routine, which is then never unloaded. */
static void *rebind(const char *name, const char *c_name, void *meeting)
{
    void *const routine = treev_find_binding(name);
    treev_library *const library = treev_library_of(routine);
    void **const slot = library ? treev_slot_for(library, c_name) : NULL;
    if (!library) {
        treev_say("the MPI library has no %s", name);
        abort();
    }
    dlopen(library->l_name, RTLD_LAZY | RTLD_NOLOAD);
    if (slot)
        treev_rebind(slot, meeting);
    return routine;
}

#define PARAMETERS_9 void *a, void *b, void *c, void *d, void *e, void *f, void *g, void *h, void *i
#define PARAMETERS_10 PARAMETERS_9, void *j
#define ARGUMENTS_9 a, b, c, d, e, f, g, h, i
#define ARGUMENTS_10 ARGUMENTS_9, j

#define ROUTINE(name, c_name, arity)                                                               \
    void name(PARAMETERS_##arity);                                                                 \
    void name(PARAMETERS_##arity)                                                                  \
    {                                                                                              \
        static _Atomic(__typeof__(name) *) routine;                                                \
        if (!routine)                                                                              \
            routine = rebind(#name, "PMPI_" #c_name, meet_##c_name);                               \
        expected = true;                                                                           \
        (*routine)(ARGUMENTS_##arity);                                                             \
        expected = false;                                                                          \
    }
#define ROUTINES(ending, suffix)                                                                   \
    ROUTINE(mpi_gatherv##ending, Gatherv##suffix, 10)                                              \
    ROUTINE(mpi_scatterv##ending, Scatterv##suffix, 10)                                            \
    ROUTINE(mpi_gather##ending, Gather##suffix, 9)                                                 \
    ROUTINE(mpi_scatter##ending, Scatter##suffix, 9)

MEETINGS(, int, int)
ROUTINES(_f08ts_, )
#ifndef OPEN_MPI /* it has them in fortran_calls.c */
ROUTINES(_, )
ROUTINES(_f08_, )
#endif
#ifdef HAVE_PMPI_GATHERV_C
MEETINGS(_c, MPI_Count, MPI_Aint)
ROUTINES(_c_f08ts_, _c)
ROUTINES(_c_f08_, _c)
#endif

#endif
