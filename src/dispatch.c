#include "dispatch.h"

#include "collect.h"
#include "gather.h"
#include "pack.h"
#include "process.h"
#include "regular.h"
#include "report.h"
#include "route.h"
#include "scatter.h"

static int verify(const struct treev_channel *channel, const struct treev_call *call)
{
    int error = MPI_SUCCESS;
    if (!treev_in_place(call))
        error = treev_verify(channel, &call->own, 1);
    if (error == MPI_SUCCESS && call->rank == call->root && call->op != TREEV_COLLECT)
        error = treev_verify(channel, &call->all, call->ranks);
    return error;
}

/* A rank with bad arguments takes part with empty buffers, so that it leaves nobody waiting. */
static int run_on_tree(struct treev_channel *channel, struct treev_call *call)
{
    static const struct treev_buffer empty = {.base = NULL};
    struct treev_call stand_in;
    treev_begin(channel, call);
    if (call->invalid || !treev_check(channel, verify(channel, call))) {
        stand_in = *call;
        stand_in.own = stand_in.all = empty;
        stand_in.own.type.handle = MPI_BYTE;
        channel->call = &stand_in;
    }
    if (treev_is_regular(call->op))
        treev_regular(channel);
    else if (treev_is_scatter(call->op))
        treev_scatter(channel);
    else
        treev_gather(channel);
    if (call->op == TREEV_COLLECT)
        treev_hand_over(channel->call, channel->error);
    channel->call = NULL;
    if (!call->invalid)
        return treev_raise(call, channel->error);
    /* The native call finds the fault before it sends anything, and knows what to call it. */
    return call->op == TREEV_COLLECT ? treev_raise(call, treev_collect_fault(call))
                                     : treev_native(call);
}

int treev_dispatch(struct treev_call *call)
{
    /* Before MPI_Init, let the native call be the one that complains. */
    if (!atomic_load_explicit(&treev_process.loaded, memory_order_relaxed) &&
        call->comm == MPI_COMM_WORLD && !treev_world_exists())
        return treev_native(call);

    const struct treev_settings *const settings = treev_settings();
    const int64_t start = settings->report ? treev_nanoseconds() : 0;
    struct treev_channel *channel = NULL;
    const enum treev_route route = treev_choose_route(call, &channel);
    const int error = channel ? run_on_tree(channel, call) : treev_native(call);
    if (settings->report && (route != TREEV_NOT_NAMED || !treev_is_regular(call->op)))
        treev_note_call(call, route, error, treev_nanoseconds() - start);
    return error;
}
