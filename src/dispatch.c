#include "dispatch.h"

#include "collect.h"
#include "gather.h"
#include "pack.h"
#include "process.h"
#include "regular.h"
#include "report.h"
#include "route.h"
#include "scatter.h"

/* MPICH refuses this, unless it is told not to look. So it is asked, once, about a block with no
 * bytes: it aborts on an aliased copy. */
static int alias_error(const struct treev_channel *channel)
{
    static atomic_int answer = -1;
    MPI_Group all = MPI_GROUP_NULL, me = MPI_GROUP_NULL;
    MPI_Comm alone = MPI_COMM_NULL;
    MPI_Datatype empty = MPI_DATATYPE_NULL;
    int block = 0, error = MPI_SUCCESS;
    if (answer >= 0)
        return answer;
    PMPI_Comm_group(channel->comm, &all);
    PMPI_Group_incl(all, 1, &channel->call->rank, &me);
    if (!treev_mpi_is("Open MPI") &&
        PMPI_Comm_create_group(channel->comm, me, 0, &alone) == MPI_SUCCESS) {
        PMPI_Comm_set_errhandler(alone, MPI_ERRORS_RETURN);
        PMPI_Type_contiguous(0, MPI_INT, &empty);
        PMPI_Type_commit(&empty);
        PMPI_Error_class(PMPI_Allgather(&block, 1, empty, &block, 1, empty, alone), &error);
        PMPI_Type_free(&empty);
        PMPI_Comm_free(&alone);
    }
    PMPI_Group_free(&all);
    PMPI_Group_free(&me);
    return answer = error;
}

/* Whether the root's two buffers name the very same block, as MPICH judges it. */
static bool is_aliased(const struct treev_call *call)
{
    const struct treev_buffer *const own = &call->own, *const all = &call->all;
    return call->rank == call->root && call->op != TREEV_COLLECT &&
           own->type.handle == all->type.handle && own->count && treev_count(all, call->rank) &&
           (all->counts || own->count == all->count) &&
           (uintptr_t)own->base ==
               (uintptr_t)all->base + (uintptr_t)(treev_displ(all, call->rank) * all->type.size);
}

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
    } else if (is_aliased(call)) {
        treev_check(channel, alias_error(channel));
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
