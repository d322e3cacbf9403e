#include "channel.h"

#include "parcel.h"
#include "probe.h"

#include <stdatomic.h>
#include <stdlib.h>

enum {
    MAX_CHANNELS = 64, /* MPICH has 2046 context ids, and they are the program's */
    MAX_INLINE_BYTES = 1 << 20,
    /* Taken at set-up, when the ranks can still go native together. */
    ARENA_BYTES = 256 * 1024
};
#ifndef RESERVED_SIZES /* likewise; a test lowers it to make the table grow */
#define RESERVED_SIZES 16384
#endif

static atomic_int open_channels;

static int64_t min(int64_t a, int64_t b)
{
    return a < b ? a : b;
}

void treev_close_channel(struct treev_channel *channel)
{
    if (!channel)
        return;
    if (channel->comm != MPI_COMM_NULL)
        PMPI_Comm_free(&channel->comm);
    treev_nodes_free(&channel->nodes);
    free(channel->tree.sizes);
    free(channel->wire);
    free(channel->arena);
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
    tuning.radix = min(tuning.radix, TREEV_MAX_RADIX);
    channel->tuning = tuning;
    channel->comm = MPI_COMM_NULL;
    channel->wire_capacity = (int)(treev_parcel_limit(ranks) + (size_t)tuning.inline_bytes);
    channel->wire = malloc((size_t)channel->wire_capacity);
    channel->arena = malloc(ARENA_BYTES);
    if (channel->wire && channel->arena &&
        treev_expect_sizes(channel, (struct treev_cube){0, (int)min(ranks, RESERVED_SIZES)}) &&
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
    if (threads != MPI_THREAD_MULTIPLE) {
        PMPI_Comm_get_errhandler(comm, &handler);
        PMPI_Comm_set_errhandler(comm, MPI_ERRORS_RETURN);
    }
    PMPI_Comm_group(comm, &group);
    if (PMPI_Comm_create(comm, group, &ours) == MPI_SUCCESS)
        PMPI_Comm_set_errhandler(ours, MPI_ERRORS_RETURN);
    else
        ours = MPI_COMM_NULL;
    PMPI_Group_free(&group);
    if (handler != MPI_ERRHANDLER_NULL) {
        PMPI_Comm_set_errhandler(comm, handler);
        PMPI_Errhandler_free(&handler);
    }
    return ours;
}

static bool on_all_ranks(bool here, MPI_Comm comm)
{
    int mine = here, all = 0;
    return PMPI_Allreduce(&mine, &all, 1, MPI_INT, MPI_MIN, comm) == MPI_SUCCESS && all;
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
        const int hop = treev_measure_hop(channel->comm, TREEV_TAG_PROBE, &channel->nodes);
        treev_shape_by_cost(&channel->shape, channel->nodes.count, channel->nodes.start, hop);
    } else {
        treev_shape_by_radix(&channel->shape, (int)channel->tuning.radix);
    }
    channel->host_memory_only = treev_host_memory_only();
    channel->me = treev_position(&channel->nodes, call->rank);
    channel->tree.shape = &channel->shape;
    channel->tree.inline_bytes = channel->tuning.inline_bytes;
    return channel;
}

void treev_begin(struct treev_channel *channel, struct treev_call *call)
{
    struct treev_tree *const tree = &channel->tree;
    const bool rooted = call->root >= 0;
    /* A small call's time goes into cache and TLB misses, so let these overlap. */
    __builtin_prefetch(channel->wire, 1);
    __builtin_prefetch(tree->sizes, 1);
    __builtin_prefetch(channel->partners, 1);
    __builtin_prefetch(channel->shape.node_start);
    __builtin_prefetch(call->all.base);
    __builtin_prefetch(call->all.displs);
    channel->call = call;
    channel->call_tag = (channel->call_tag + 1) % TREEV_CALL_TAGS;
    channel->error = MPI_SUCCESS;
    channel->lost = false;
    channel->arena_used = 0;
    tree->root = rooted ? treev_position(&channel->nodes, call->root) : TREEV_NO_ROOT;
    /* Nothing can go straight to a root that has yet to be chosen. */
    tree->direct_bytes = rooted ? channel->tuning.direct_bytes : TREEV_INFINITE;
    tree->scatter = treev_is_scatter(call->op);
    channel->joins = treev_partners(tree->shape, tree->root, (struct treev_cube){0, call->ranks},
                                    channel->me, channel->partners);
}

struct treev_cube treev_own_cube(const struct treev_channel *channel, int64_t block_bytes)
{
    struct treev_cube cube = treev_single(channel->me);
    for (int join = 0; join < channel->joins; join++) {
        const struct treev_cube joined = treev_join(cube, channel->partners[join]);
        if (treev_fixed_root(joined, channel->tree.root) != channel->me ||
            treev_exceeds_limit(&channel->tree, joined, treev_width(joined) * block_bytes))
            break;
        cube = joined;
    }
    return cube;
}

bool treev_expect_sizes(struct treev_channel *channel, struct treev_cube cube)
{
    struct treev_tree *const tree = &channel->tree;
    if (treev_width(cube) > channel->size_capacity) {
        struct treev_size *const sizes = malloc((size_t)treev_width(cube) * sizeof *sizes);
        if (!sizes)
            return treev_check(channel, MPI_ERR_NO_MEM);
        free(tree->sizes);
        tree->sizes = sizes;
        channel->size_capacity = treev_width(cube);
    }
    tree->base = cube.first;
    tree->bundled = 0;
    return true;
}

char *treev_take(struct treev_channel *channel, int64_t bytes)
{
    if ((size_t)bytes < ARENA_BYTES - channel->arena_used) {
        channel->arena_used += (size_t)bytes;
        return channel->arena + channel->arena_used - bytes;
    }
    char *const memory = malloc((size_t)bytes);
    if (!memory)
        treev_lose(channel, MPI_ERR_NO_MEM);
    return memory;
}

void treev_give_back(struct treev_channel *channel, char *memory)
{
    if ((uintptr_t)memory - (uintptr_t)channel->arena >= ARENA_BYTES)
        free(memory);
}
