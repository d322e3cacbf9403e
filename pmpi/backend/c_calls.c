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
#define DISPATCH(number, name, is_wide, is_by_name)                                                \
    treev_dispatch(&(struct treev_call){.op = (number),                                            \
                                        .by_name = (is_by_name),                                   \
                                        .own.wide = (is_wide),                                     \
                                        .all.wide = (is_wide),                                     \
                                        .all.is_for_each = true,                                   \
                                        TREEV_ARGUMENTS_##name(FIELD).comm = comm})

#define ENTRY(number, name, function, suffix, is_wide)                                             \
    TREEV_HOT LINKAGE int MPI_##function##suffix(TREEV_PARAMETERS(name, suffix))                   \
    {                                                                                              \
        return treev_is_bypassed(number, comm) ? PMPI_##function##suffix(TREEV_NAMES(name))        \
                                               : DISPATCH(number, name, is_wide, false);           \
    }
#define PLAIN(number, name, function, ...) ENTRY(number, name, function, , false)
#define WIDE(number, name, function, ...) ENTRY(number, name, function, _c, true)

TREEV_MPI_OPS(PLAIN)
#ifdef HAVE_PMPI_GATHERV_C
TREEV_MPI_OPS(WIDE)
#endif

int treev_gatherv(TREEV_PARAMETERS(gatherv, )) /* NOLINT(*-parameter-name) */
{
    return DISPATCH(TREEV_GATHERV, gatherv, false, true);
}

int treev_scatterv(TREEV_PARAMETERS(scatterv, )) /* NOLINT(*-parameter-name) */
{
    return DISPATCH(TREEV_SCATTERV, scatterv, false, true);
}

int treev_collect(const void *sendbuf, int sendcount, MPI_Datatype type, void **recvbuf,
                  int **recvcounts, int root, MPI_Comm comm)
{
    if (recvbuf)
        *recvbuf = NULL;
    if (recvcounts)
        *recvcounts = NULL;
    return treev_dispatch(
        &(struct treev_call){.op = TREEV_COLLECT,
                             .by_name = true,
                             .own = {sendbuf, {.handle = type}, .count = sendcount},
                             .root = root,
                             .comm = comm,
                             .collected = recvbuf,
                             .collected_counts = recvcounts});
}

const char *treev_version(void)
{
    return TREEV_VERSION;
}
