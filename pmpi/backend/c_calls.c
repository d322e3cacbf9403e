/* The back end's entry points in C: those of MPI, and those of treev.h. */
#include "parameters.h"
#include "route/route.h"
#include "treev.h"

#ifdef PIC /* libtool's mark of a shared library; the front has seen to other tools */
#define LINKAGE
#define LEAVE_TO_TOOL(function, number, name)
#else
#define LINKAGE __attribute__((weak)) /* to give way to a tool's object files */
#define LEAVE_TO_TOOL(function, number, name)                                                      \
    static _Atomic(__typeof__(function) *) tool;                                                   \
    static atomic_bool is_known;                                                                   \
    if (!is_known) {                                                                               \
        tool = treev_find_tool(#function, number);                                                 \
        is_known = true;                                                                           \
    }                                                                                              \
    if (tool)                                                                                      \
        return (*tool)(TREEV_NAMES(name));
#endif

#define FIELD(kind, name) .TREEV_FIELD_##name = (name),
#define CALL(number, name, wide)                                                                   \
    &(struct treev_call)                                                                           \
    {                                                                                              \
        .op = (number), .own.is_wide = (wide), .all.is_wide = (wide), .all.is_for_each = true,     \
        TREEV_ARGUMENTS_##name(FIELD).comm = comm                                                  \
    }
/* The call is described anew each time, so that only the last description leaves the registers. */
#define ROUTE(number, name, native, wide, by_name)                                                 \
    struct treev_state *const state = (by_name) || treev_is_named(&treev_process.settings, number) \
                                          ? treev_owned_state(comm)                                \
                                          : NULL;                                                  \
    if (state && state->short_ops >> (number)&1 &&                                                 \
        treev_try_short_path(state, CALL(number, name, wide)))                                     \
        return MPI_SUCCESS;                                                                        \
    if (state && treev_stays_native(state, CALL(number, name, wide)))                              \
        return native(TREEV_NAMES(name));                                                          \
    return treev_route(CALL(number, name, wide), by_name, state);

#define ENTRY(function, number, name, suffix, wide)                                                \
    TREEV_HOT LINKAGE int function(TREEV_PARAMETERS(name, suffix))                                 \
    {                                                                                              \
        LEAVE_TO_TOOL(function, number, name) ROUTE(number, name, P##function, wide, false)        \
    }
#ifdef HAVE_PMPI_GATHERV_C
#define ENTRIES(function, number, name)                                                            \
    ENTRY(function, number, name, , false) ENTRY(function##_c, number, name, _c, true)
#else
#define ENTRIES(function, number, name) ENTRY(function, number, name, , false)
#endif

ENTRIES(MPI_Gatherv, TREEV_GATHERV, gatherv)
ENTRIES(MPI_Scatterv, TREEV_SCATTERV, scatterv)
ENTRIES(MPI_Gather, TREEV_GATHER, gather)
ENTRIES(MPI_Scatter, TREEV_SCATTER, scatter)
ENTRIES(MPI_Allgatherv, TREEV_ALLGATHERV, allgatherv)
ENTRIES(MPI_Allgather, TREEV_ALLGATHER, allgather)

#define BY_NAME(function, number, name)                                                            \
    int treev_##name(TREEV_PARAMETERS(name, ))                                                     \
    {                                                                                              \
        ROUTE(number, name, P##function, false, true)                                              \
    }
BY_NAME(MPI_Gatherv, TREEV_GATHERV, gatherv)
BY_NAME(MPI_Scatterv, TREEV_SCATTERV, scatterv)

int treev_collect(const void *sendbuf, int sendcount, MPI_Datatype type, void **recvbuf,
                  int **recvcounts, int root, MPI_Comm comm)
{
    if (recvbuf)
        *recvbuf = NULL;
    if (recvcounts)
        *recvcounts = NULL;
    return treev_route(&(struct treev_call){.op = TREEV_COLLECT,
                                            .own = {sendbuf, {.handle = type}, .count = sendcount},
                                            .root = root,
                                            .comm = comm,
                                            .collected = recvbuf,
                                            .collected_counts = recvcounts},
                       true, NULL);
}

const char *treev_version(void)
{
    return TREEV_VERSION;
}
