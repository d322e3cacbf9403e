#include "dispatch.h"

#include "data/process.h"
#include "ops/operation.h"
#include "report.h"
#include "route.h"

int treev_dispatch(struct treev_call *call)
{
    const struct treev_operation *const operation = treev_operations[call->op];
    /* Before MPI_Init, let the native call be the one that complains. */
    if (!atomic_load_explicit(&treev_process.loaded, memory_order_relaxed) &&
        call->comm == MPI_COMM_WORLD && !treev_world_exists())
        return operation->native(call);

    const struct treev_settings *const settings = treev_settings();
    const int64_t start = settings->report ? treev_nanoseconds() : 0;
    struct treev_channel *channel = NULL;
    const enum treev_route route = treev_choose_route(call, &channel);
    const int error = channel ? treev_run_on_tree(channel, call) : operation->native(call);
    if (settings->report && (route != TREEV_NOT_NAMED || treev_is_default(call->op)))
        treev_note_call(call, route, error, treev_nanoseconds() - start);
    return error;
}
