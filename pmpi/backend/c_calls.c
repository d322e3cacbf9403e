/* The back end's entry points in C: those of MPI, and those of treev.h. */
#include "parameters.h"
#include "route/route.h"
#include "treev.h"

#ifdef PIC /* libtool's mark of a shared library */
#define LINKAGE
#else
#define LINKAGE __attribute__((weak)) /* to give way to a profiler that is linked as well */
extern const char treev_without_front;
__attribute__((used)) static const char *const taken_along = &treev_without_front;
#endif

#define FIELD(kind, name) .TREEV_FIELD_##name = (name),
#define CALL(number, name, is_wide)                                                                \
    &(struct treev_call)                                                                           \
    {                                                                                              \
        .op = (number), .own.wide = (is_wide), .all.wide = (is_wide), .all.is_for_each = true,     \
        TREEV_ARGUMENTS_##name(FIELD).comm = comm                                                  \
    }
/* The call is described twice, since the first description then never leaves the registers. */
#define BODY(number, name, native, is_wide, by_name)                                               \
    {                                                                                              \
        struct treev_state *const state =                                                          \
            (by_name) || treev_is_named(&treev_process.settings, number) ? treev_owned_state(comm) \
                                                                         : NULL;                   \
        struct treev_choice choice;                                                                \
        if (treev_run_routinely(state, CALL(number, name, is_wide)))                               \
            return MPI_SUCCESS;                                                                    \
        if (treev_is_routinely_native(state, number) ||                                            \
            treev_look_up(number, by_name, comm, state, &choice))                                  \
            return native(TREEV_NAMES(name));                                                      \
        return treev_dispatch(CALL(number, name, is_wide), &choice);                               \
    }
#define ENTRY(number, name, function, suffix, is_wide)                                             \
    TREEV_HOT LINKAGE int MPI_##function##suffix(TREEV_PARAMETERS(name, suffix))                   \
        BODY(number, name, PMPI_##function##suffix, is_wide, false)
#define PLAIN(number, name, function, ...) ENTRY(number, name, function, , false)
#define WIDE(number, name, function, ...) ENTRY(number, name, function, _c, true)

TREEV_MPI_OPS(PLAIN)
#ifdef HAVE_PMPI_GATHERV_C
TREEV_MPI_OPS(WIDE)
#endif

#define BY_NAME(number, name, function)                                                            \
    int treev_##name(TREEV_PARAMETERS(name, )) BODY(number, name, PMPI_##function, false, true)
BY_NAME(TREEV_GATHERV, gatherv, Gatherv)
BY_NAME(TREEV_SCATTERV, scatterv, Scatterv)

int treev_collect(const void *sendbuf, int sendcount, MPI_Datatype type, void **recvbuf,
                  int **recvcounts, int root, MPI_Comm comm)
{
    struct treev_choice choice;
    treev_look_up(TREEV_COLLECT, true, comm, NULL, &choice);
    if (recvbuf)
        *recvbuf = NULL;
    if (recvcounts)
        *recvcounts = NULL;
    return treev_dispatch(
        &(struct treev_call){.op = TREEV_COLLECT,
                             .own = {sendbuf, {.handle = type}, .count = sendcount},
                             .root = root,
                             .comm = comm,
                             .collected = recvbuf,
                             .collected_counts = recvcounts},
        &choice);
}

const char *treev_version(void)
{
    return TREEV_VERSION;
}
