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

/* The call is described twice, so that the shortcut's description can stay in registers. */
#define ROUTE(number, name, native, wide, entry)                                                   \
    struct treev_state *const state =                                                              \
        treev_is_wanted(number, entry) ? treev_owned_state(comm) : NULL;                           \
    const enum treev_outcome outcome =                                                             \
        state ? treev_take_shortcut(state, CALL(number, name, wide)) : TREEV_DECLINED;             \
    if (outcome == TREEV_RAN)                                                                      \
        return MPI_SUCCESS;                                                                        \
    if (outcome == TREEV_LEFT_TO_MPI)                                                              \
        return native(TREEV_NAMES(name));                                                          \
    return treev_route(CALL(number, name, wide), entry, state);

#define ENTRY(function, number, name, suffix, wide)                                                \
    TREEV_HOT LINKAGE int function(TREEV_PARAMETERS(name, suffix))                                 \
    {                                                                                              \
        LEAVE_TO_TOOL(function, number, name)                                                      \
        ROUTE(number, name, P##function, wide, TREEV_BY_MPI_NAME)                                  \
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
        ROUTE(number, name, P##function, false, TREEV_BY_OWN_NAME)                                 \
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
    struct treev_call call = {.op = TREEV_COLLECT,
                              .own = {.base = sendbuf, .type.handle = type, .count = sendcount},
                              .root = root,
                              .comm = comm,
                              .collected = recvbuf,
                              .collected_counts = recvcounts};
    return treev_route(&call, TREEV_BY_OWN_NAME, NULL);
}

const char *treev_version(void)
{
    return TREEV_VERSION;
}
