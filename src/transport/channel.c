#include "channel.h"

#include "topology.h"
#include "tree/parcel.h"

#include <stdatomic.h>
#include <stdlib.h>

enum {
    MAX_CHANNELS = 64, /* MPICH has 2046 context ids, and they are the program's */
    MAX_INLINE_BYTES = 1 << 20,
    MAX_SHARED_BYTES = 1 << 18
};
#ifndef RESERVED_SIZES /* a test lowers it to make the table grow */
#define RESERVED_SIZES 16384
#endif

static atomic_int open_channels;

static int64_t min(int64_t a, int64_t b)
{
    return a < b ? a : b;
}

static bool wants_stage(struct treev_tuning tuning)
{
    return tuning.shared_bytes && tuning.radix == TREEV_AUTO;
}

void treev_close_channel(struct treev_channel *channel)
{
    if (!channel)
        return;
    if (channel->comm != MPI_COMM_NULL)
        PMPI_Comm_free(&channel->comm);
    treev_close_segment(&channel->segment);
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
    tuning.inline_bytes = min(tuning.inline_bytes, MAX_INLINE_BYTES);
    tuning.shared_bytes = min(tuning.shared_bytes, MAX_SHARED_BYTES);
    tuning.radix = min(tuning.radix, TREEV_MAX_RADIX);
    channel->tuning = tuning;
    channel->comm = MPI_COMM_NULL;
    struct treev_scratch *const scratch = &channel->scratch;
    scratch->wire_capacity = (int)(treev_parcel_limit(ranks) + (size_t)tuning.inline_bytes);
    scratch->size_capacity = (int)min(ranks, RESERVED_SIZES);
    scratch->wire = malloc((size_t)scratch->wire_capacity);
    scratch->sizes = malloc((size_t)scratch->size_capacity * sizeof *scratch->sizes);
    scratch->arena = malloc(TREEV_ARENA_BYTES);
    if (wants_stage(tuning))
        scratch->agents = calloc((size_t)ranks, sizeof *scratch->agents);
    if ((scratch->agents || !wants_stage(tuning)) && scratch->wire && scratch->sizes &&
        scratch->arena &&
        (tuning.radix != TREEV_AUTO || treev_nodes_allocate(&channel->nodes, ranks)))
        return channel;
    treev_close_channel(channel);
    return NULL;
}

/* Not MPI_Comm_dup, which would run the program's attribute callbacks. Running out of context ids
 * is no error of the program's, so its handler is set aside unless another thread could notice. */
static MPI_Comm make_private(MPI_Comm comm)
{
    MPI_Comm ours = MPI_COMM_NULL;
    MPI_Errhandler handler = MPI_ERRHANDLER_NULL;
    MPI_Group group = MPI_GROUP_NULL;
    int threads = MPI_THREAD_MULTIPLE;
    PMPI_Query_thread(&threads);
    if (threads != MPI_THREAD_MULTIPLE)
        handler = treev_set_handler_aside(comm);
    PMPI_Comm_group(comm, &group);
    if (PMPI_Comm_create(comm, group, &ours) == MPI_SUCCESS)
        PMPI_Comm_set_errhandler(ours, MPI_ERRORS_RETURN);
    else
        ours = MPI_COMM_NULL;
    PMPI_Group_free(&group);
    if (handler != MPI_ERRHANDLER_NULL)
        treev_restore_handler(comm, handler);
    return ours;
}

static bool on_all_ranks(bool here, MPI_Comm comm)
{
    int mine = here, all = 0;
    return PMPI_Allreduce(&mine, &all, 1, MPI_INT, MPI_MIN, comm) == MPI_SUCCESS && all;
}

static enum treev_staging open_stage(struct treev_channel *channel, int ranks)
{
    const struct treev_tuning tuning = channel->tuning;
    if (!wants_stage(tuning))
        return TREEV_STAGE_SWITCHED_OFF;
#ifdef SMPI_H /* it would cost no simulated time */
    (void)ranks;
    return TREEV_STAGE_SIMULATED;
#else
    if (channel->nodes.count == ranks)
        return TREEV_STAGE_NEEDLESS;
    return treev_open_segment(&channel->segment, channel->comm,
                              treev_node_of(&channel->shape, channel->me), channel->me,
                              min(tuning.shared_bytes, tuning.direct_bytes));
#endif
}

struct treev_channel *treev_open_channel(const struct treev_call *call, struct treev_tuning tuning)
{
    struct treev_channel *const channel = allocate(call->ranks, tuning);
    const bool allocated = on_all_ranks(channel != NULL, call->comm) && channel;
    if (allocated)
        channel->comm = make_private(call->comm);
    if (!allocated || !on_all_ranks(channel->comm != MPI_COMM_NULL, call->comm)) {
        treev_close_channel(channel);
        return NULL;
    }
    if (tuning.radix == TREEV_AUTO) {
        treev_find_nodes(call->comm, call->ranks, &channel->nodes);
        const int hop = treev_measure_hop(channel->comm, TREEV_TAG_HOP, &channel->nodes);
        treev_shape_by_cost(&channel->shape, channel->nodes.count, channel->nodes.start, hop);
    } else {
        treev_shape_by_radix(&channel->shape, (int)channel->tuning.radix);
    }
    channel->packer =
        (struct treev_packer){channel->comm, call->rank, TREEV_TAG_SELF, treev_host_memory_only()};
    channel->me = treev_position(&channel->nodes, call->rank);
    channel->staging = open_stage(channel, call->ranks);
    channel->shape.ends_at_nodes = channel->staging == TREEV_STAGED;
    channel->home = channel->staging == TREEV_STAGED ? treev_node_of(&channel->shape, channel->me)
                                                     : treev_single(channel->me);
    return channel;
}
