#include "channel.h"

#include "topology.h"
#include "tree/parcel.h"

#include <errno.h>
#include <stdatomic.h>
#include <stdlib.h>

enum {
    MAX_CHANNELS = 20, /* each takes a context id, of which MPICH has only 2046 */
    MAX_INLINE_BYTES = 1 << 20,
    MAX_SHARED_BYTES = 1 << 18
};
#ifndef RESERVED_SIZES /* a test lowers it to make the table grow */
#define RESERVED_SIZES 16384
#endif

static atomic_int open_channels;

static bool wants_stage(struct treev_tuning tuning)
{
    return tuning.shared_bytes && tuning.radix == TREEV_AUTO;
}

TREEV_HOT bool treev_may_stage(const struct treev_channel *channel, struct treev_tuning tuning)
{
#ifdef SMPI_H
    tuning.shared_bytes = 0;
#endif
    return channel ? channel->staging == TREEV_STAGED : wants_stage(tuning);
}

TREEV_HOT int64_t treev_staged_bytes(const struct treev_channel *channel,
                                     struct treev_tuning tuning)
{
    return treev_may_stage(channel, tuning)
               ? treev_min(treev_min(tuning.shared_bytes, MAX_SHARED_BYTES), tuning.direct_bytes)
               : 0;
}

bool treev_may_open_channel(void)
{
    return open_channels < MAX_CHANNELS;
}

void treev_close_channel(struct treev_channel *channel)
{
    if (!channel)
        return;
    if (channel->comm != MPI_COMM_NULL)
        PMPI_Comm_free(&channel->comm);
    treev_close_segment(&channel->ring);
    free(channel->scratch.agents);
    treev_nodes_free(&channel->nodes);
    free(channel->scratch.sizes);
    free(channel->scratch.wire);
    free(channel->scratch.arena);
    free(channel);
    atomic_fetch_sub(&open_channels, 1);
}

static struct treev_channel *allocate(int ranks, struct treev_tuning tuning)
{
    struct treev_channel *const channel =
        atomic_fetch_add(&open_channels, 1) < MAX_CHANNELS ? calloc(1, sizeof *channel) : NULL;
    if (!channel) {
        atomic_fetch_sub(&open_channels, 1);
        return NULL;
    }
    tuning.inline_bytes = treev_min(tuning.inline_bytes, MAX_INLINE_BYTES);
    tuning.shared_bytes = treev_min(tuning.shared_bytes, MAX_SHARED_BYTES);
    tuning.radix = treev_min(tuning.radix, TREEV_MAX_RADIX);
    channel->tuning = tuning;
    channel->comm = MPI_COMM_NULL;
    channel->last_root = ranks;
    struct treev_scratch *const scratch = &channel->scratch;
    scratch->wire_capacity = (int)(treev_parcel_limit(ranks) + (size_t)tuning.inline_bytes);
    scratch->size_capacity = (int)treev_min(ranks, RESERVED_SIZES);
    scratch->wire = malloc((size_t)scratch->wire_capacity);
    scratch->sizes = malloc((size_t)scratch->size_capacity * sizeof *scratch->sizes);
    scratch->arena = malloc(TREEV_ARENA_BYTES);
    if (wants_stage(tuning) &&
        (scratch->agents = calloc(2 * (size_t)ranks, sizeof *scratch->agents)))
        scratch->node_starts = scratch->agents + ranks;
    if ((scratch->agents || !wants_stage(tuning)) && scratch->wire && scratch->sizes &&
        scratch->arena &&
        (tuning.radix != TREEV_AUTO || treev_nodes_allocate(&channel->nodes, ranks)))
        return channel;
    treev_close_channel(channel);
    return NULL;
}

/* Not MPI_Comm_dup, which would run the program's attribute callbacks. Running out of context ids
 * is no error of the program's, so its handler is set aside unless another thread could notice. */
static MPI_Comm make_private(const struct treev_call *call)
{
    MPI_Comm comm = call->comm, ours = MPI_COMM_NULL;
    MPI_Errhandler handler = MPI_ERRHANDLER_NULL;
    MPI_Group group = MPI_GROUP_NULL;
    int threads = MPI_THREAD_MULTIPLE;
    PMPI_Query_thread(&threads);
    if (threads != MPI_THREAD_MULTIPLE)
        handler = treev_set_handler_aside(comm);
    PMPI_Comm_group(comm, &group);
    if (treev_create_comm((struct treev_waiter){call, TREEV_NEW_COMMUNICATOR, comm}, group,
                          &ours) == MPI_SUCCESS)
        PMPI_Comm_set_errhandler(ours, MPI_ERRORS_RETURN);
    else
        ours = MPI_COMM_NULL;
    PMPI_Group_free(&group);
    if (handler != MPI_ERRHANDLER_NULL)
        treev_restore_handler(comm, handler);
    return ours;
}

static enum treev_staging why_no_stage(const struct treev_channel *channel, int ranks)
{
    if (!wants_stage(channel->tuning))
        return TREEV_STAGE_SWITCHED_OFF;
#ifdef SMPI_H /* it would cost no simulated time */
    (void)ranks;
    return TREEV_STAGE_SIMULATED;
#else
    return channel->nodes.count == ranks ? TREEV_STAGE_NEEDLESS : TREEV_STAGED;
#endif
}

/* Finds the nodes, opens the stage on them and gives the tree its shape. */
static int follow_nodes(struct treev_channel *channel, struct treev_waiter waiter, bool is_one_node)
{
    const struct treev_nodes *const nodes = &channel->nodes;
    enum { HOP, STAGING, COUNT };
    int hop = TREEV_MIN_HOP;
    int error = treev_find_nodes(waiter, is_one_node, &channel->nodes);
    channel->me = treev_position(nodes, waiter.call->rank);
    treev_shape_by_cost(&channel->shape, nodes->count, nodes->start, TREEV_MIN_HOP);
    const struct treev_cube node = treev_node_of(&channel->shape, channel->me);
    enum treev_staging staging = why_no_stage(channel, waiter.call->ranks);
    if (error == MPI_SUCCESS)
        error = treev_measure_hop(waiter, nodes, &hop);
    if (error == MPI_SUCCESS && staging == TREEV_STAGED)
        error = treev_open_segment(waiter, nodes, node, treev_staged_bytes(NULL, channel->tuning),
                                   &channel->ring, &channel->board, &staging);
    int64_t most[COUNT] = {[HOP] = hop, [STAGING] = staging};
    if (error == MPI_SUCCESS)
        error = treev_maximise(waiter, most, COUNT);
    treev_shape_by_cost(&channel->shape, nodes->count, nodes->start, (int)most[HOP]);
    channel->staging = (enum treev_staging)most[STAGING];
    channel->shape.ends_at_nodes = channel->staging == TREEV_STAGED;
    channel->home = channel->shape.ends_at_nodes ? node : treev_single(channel->me);
    if (channel->staging != TREEV_STAGED)
        treev_close_segment(&channel->ring);
    return error;
}

static int prepare(struct treev_channel *channel, const struct treev_call *call, bool is_one_node)
{
    channel->packer =
        (struct treev_packer){channel->comm, call->rank, TREEV_TAG_SELF, treev_host_memory_only()};
    if (channel->tuning.radix == TREEV_AUTO)
        return follow_nodes(channel, (struct treev_waiter){call, TREEV_SET_UP, channel->comm},
                            is_one_node);
    treev_shape_by_radix(&channel->shape, (int)channel->tuning.radix);
    channel->me = call->rank;
    channel->home = treev_single(call->rank);
    channel->staging = TREEV_STAGE_SWITCHED_OFF;
    return MPI_SUCCESS;
}

int treev_open_channel(const struct treev_call *call, struct treev_tuning tuning,
                       struct treev_channel **opened)
{
    enum { FAILED, NAME, NEGATED_NAME, COUNT };
    const int saved_errno = errno;
    struct treev_channel *const channel = allocate(call->ranks, tuning);
    MPI_Comm ours = make_private(call);
    const int64_t name = treev_own_node();
    int64_t most[COUNT] = {!channel || ours == MPI_COMM_NULL, name, -name};
    if (channel)
        channel->comm = ours;
    else if (ours != MPI_COMM_NULL)
        PMPI_Comm_free(&ours);
    int error = treev_maximise((struct treev_waiter){call, TREEV_SET_UP, call->comm}, most, COUNT);
    if (error == MPI_SUCCESS && channel && !most[FAILED])
        error = treev_raise(call, prepare(channel, call, most[NAME] == -most[NEGATED_NAME]));
    *opened = error == MPI_SUCCESS && !most[FAILED] ? channel : NULL;
    if (!*opened)
        treev_close_channel(channel);
    errno = saved_errno;
    return error;
}
