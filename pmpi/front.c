/* libtreev.so. It links no MPI and includes no mpi.h, so it is harmless in any process and serves
 * any MPI. Each entry point finds its target at the first call and forwards to it, with every
 * argument at pointer width: that holds an MPICH integer as well as an Open MPI pointer. */
#include "hooks.h"
#include "loader.h"

#include <dlfcn.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum binding { C_BINDING, FORTRAN_BINDING };

/* An operation that is not taken over stays visible to any tool loaded after us. */
static bool wants(void *backend, enum treev_op op)
{
    __typeof__(treev_backend_takes) *const takes = dlsym(backend, "treev_backend_takes");
    return !treev_is_regular(op) || (takes && takes(op));
}

static void *resolve(const char *name, const char *native, enum treev_op op, enum binding binding)
{
    void *const backend = treev_backend();
    void *target = NULL;
    /* The back end could not see the MPI_IN_PLACE of Fortran code loaded with RTLD_LOCAL. */
    if (backend && wants(backend, op) && (binding == C_BINDING || dlsym(RTLD_NEXT, name)))
        target = dlsym(backend, name);
    if (!target)
        target = treev_find_next(native);
    if (!target) {
        fprintf(stderr, "treev: neither a back end nor the MPI library has %s\n", name);
        abort();
    }
    dlerror(); /* our failed look-ups are not the program's */
    return target;
}

#define PARAMETERS_7 void *a, void *b, void *c, void *d, void *e, void *f, void *g
#define PARAMETERS_8 PARAMETERS_7, void *h
#define PARAMETERS_9 PARAMETERS_8, void *i
#define PARAMETERS_10 PARAMETERS_9, void *j
#define ARGUMENTS_7 a, b, c, d, e, f, g
#define ARGUMENTS_8 ARGUMENTS_7, h
#define ARGUMENTS_9 ARGUMENTS_8, i
#define ARGUMENTS_10 ARGUMENTS_9, j

/* The first call replaces its own target, which leaves later ones a single jump. */
#define FORWARD(name, native, op, binding, arity)                                                  \
    int name(PARAMETERS_##arity);                                                                  \
    static __typeof__(name) first_##name;                                                          \
    static _Atomic(__typeof__(name) *) target_##name = first_##name;                               \
    int name(PARAMETERS_##arity)                                                                   \
    {                                                                                              \
        return target_##name(ARGUMENTS_##arity);                                                   \
    }                                                                                              \
    static int first_##name(PARAMETERS_##arity)                                                    \
    {                                                                                              \
        target_##name = (__typeof__(name) *)resolve(#name, #native, op, binding);                  \
        return target_##name(ARGUMENTS_##arity);                                                   \
    }

#define INTERCEPT(c_name, fortran_name, op, arity, fortran_arity)                                  \
    FORWARD(c_name, c_name, op, C_BINDING, arity)                                                  \
    FORWARD(c_name##_c, c_name##_c, op, C_BINDING, arity)                                          \
    FORWARD(fortran_name##_, fortran_name##_, op, FORTRAN_BINDING, fortran_arity)                  \
    FORWARD(fortran_name##_f08_, fortran_name##_f08_, op, FORTRAN_BINDING, fortran_arity)

INTERCEPT(MPI_Gatherv, mpi_gatherv, TREEV_GATHERV, 9, 10)
INTERCEPT(MPI_Scatterv, mpi_scatterv, TREEV_SCATTERV, 9, 10)
INTERCEPT(MPI_Gather, mpi_gather, TREEV_GATHER, 8, 9)
INTERCEPT(MPI_Scatter, mpi_scatter, TREEV_SCATTER, 8, 9)
FORWARD(treev_gatherv, PMPI_Gatherv, TREEV_GATHERV, C_BINDING, 9)
FORWARD(treev_scatterv, PMPI_Scatterv, TREEV_SCATTERV, C_BINDING, 9)
FORWARD(treev_collect, treev_collect, TREEV_COLLECT, C_BINDING, 7)

const char *treev_version(void);
const char *treev_version(void)
{
    return PACKAGE_VERSION;
}

static pid_t owner;

__attribute__((constructor)) static void remember_owner(void)
{
    owner = getpid();
}

static bool has_settings(void)
{
    for (char **entry = environ; entry && *entry; entry++)
        if (!strncasecmp(*entry, "TREEV_", strlen("TREEV_")))
            return true;
    return false;
}

/* An MPI program that never called us is still owed its report and warnings. */
__attribute__((destructor)) static void finish(void)
{
    int (*const ask)(int *) =
        owner == getpid() && has_settings() ? treev_find_next("PMPI_Initialized") : NULL;
    int initialized = 0;
    if (ask)
        ask(&initialized);
    void *const backend = initialized ? treev_backend() : NULL;
    __typeof__(treev_backend_exit) *const report =
        backend ? dlsym(backend, "treev_backend_exit") : NULL;
    if (report)
        report();
}
