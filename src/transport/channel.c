#include "channel.h"

#include "data/process.h"
#include "topology.h"
#include "tree/parcel.h"

#include <stdlib.h>

enum {
    MAX_CHANNELS = 20, /* each may take a context id, of which MPICH has only 2046 */
    MAX_INLINE_BYTES = 1 << 20,
    AUTO_SHARED_BYTES = 8192,
    INVITATION_WORDS = sizeof(struct treev_invitation) / sizeof(int64_t)
};

static atomic_int open_channels;

static bool wants_sharing(struct treev_tuning tuning)
{
    return tuning.shared_bytes && tuning.radix == TREEV_AUTO;
}

TREEV_HOT bool treev_may_share(const struct treev_channel *channel, struct treev_tuning tuning)
{
    return channel ? channel->sharing == TREEV_SHARED : TREEV_CAN_SHARE && wants_sharing(tuning);
}

/* A limit on the blocks in shared memory means messages for the others. */
TREEV_HOT bool treev_may_be_on_node(const struct treev_channel *channel, struct treev_tuning tuning,
                                    struct treev_site site)
{
    return channel
               ? treev_is_on_node(channel)
               : site.is_one_node && treev_may_share(NULL, tuning) &&
                     (tuning.shared_bytes == TREEV_AUTO || tuning.shared_bytes == TREEV_INFINITE);
}

TREEV_HOT int64_t treev_shared_bytes(const struct treev_channel *channel,
                                     struct treev_tuning tuning)
{
    const int64_t given =
        tuning.shared_bytes == TREEV_AUTO ? AUTO_SHARED_BYTES : tuning.shared_bytes;
    return treev_may_share(channel, tuning)
               ? treev_min(treev_min(given, TREEV_LARGEST_RING), tuning.direct_bytes)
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
    if (channel->packer.quiet != MPI_COMM_NULL) /* which is the private one, if there is that */
        PMPI_Comm_free(&channel->packer.quiet);
    treev_close_node(&channel->node);
    treev_nodes_free(&channel->nodes);
    free(channel->scratch);
    treev_use_address_space(-channel->private_bytes);
    free(channel);
    atomic_fetch_sub(&open_channels, 1);
}

static bool allocate_scratch(struct treev_channel *channel, int ranks)
{
    const size_t sizes = (size_t)ranks * sizeof(struct treev_size);
    const size_t starts = ((size_t)ranks + 1) * sizeof(int);
    const size_t wire = treev_parcel_limit(ranks) + (size_t)channel->tuning.inline_bytes;
    const size_t bytes = sizeof *channel->scratch + sizes + starts + wire;
    if (!treev_use_address_space((int64_t)bytes))
        return false;
    channel->private_bytes = (int64_t)bytes;
    struct treev_scratch *const scratch = channel->scratch = malloc(bytes);
    if (!scratch)
        return false;
    scratch->node_starts = (int *)(scratch->sizes + ranks);
    scratch->wire = (unsigned char *)scratch->node_starts + starts;
    scratch->wire_capacity = (int)wire;
    return true;
}

static struct treev_channel *allocate(const struct treev_call *call, struct treev_tuning tuning,
                                      bool has_tree)
{
    struct treev_channel *const channel =
        atomic_fetch_add(&open_channels, 1) < MAX_CHANNELS ? calloc(1, sizeof *channel) : NULL;
    if (!channel) {
        atomic_fetch_sub(&open_channels, 1);
        return NULL;
    }
    tuning.inline_bytes = treev_min(tuning.inline_bytes, MAX_INLINE_BYTES);
    tuning.radix = treev_min(tuning.radix, TREEV_MAX_RADIX);
    channel->tuning = tuning;
    channel->comm = MPI_COMM_NULL;
    channel->packer = (struct treev_packer){call->comm, MPI_COMM_NULL, TREEV_BY_MESSAGE};
    channel->me = call->rank;
    channel->last_root = call->ranks;
    if ((!has_tree || allocate_scratch(channel, call->ranks)) &&
        (tuning.radix != TREEV_AUTO || treev_nodes_allocate(&channel->nodes, call->ranks)))
        return channel;
    treev_close_channel(channel);
    return NULL;
}

static void place_node(struct treev_channel *channel, struct treev_cube home, int64_t limit)
{
    const struct treev_nodes *const nodes = &channel->nodes;
    channel->node =
        (struct treev_node){.members = treev_width(home),
                            .me = channel->me - home.first,
                            .first = home.first,
                            .ranks = nodes->rank_at ? nodes->rank_at + home.first : NULL,
                            .has_peers = nodes->count > 1,
                            .lanes = {{.limit = limit}, {.limit = limit}}};
}

/* From the node's first rank to its others: over the board, once there is one. */
static int invite(struct treev_channel *channel, const struct treev_call *call,
                  struct treev_invitation *invitation)
{
    struct treev_node *const node = &channel->node;
    const struct treev_waiter waiter = {call, TREEV_SET_UP, channel->comm};
    int error = MPI_SUCCESS;
    if (node->board.memory)
        treev_maximise_on_node(node, call, TREEV_SET_UP, invitation, INVITATION_WORDS);
    else if (treev_is_on_node(channel))
        error = treev_broadcast((struct treev_waiter){call, TREEV_SET_UP, call->comm}, invitation,
                                sizeof *invitation);
    else if (node->me)
        error = treev_receive(waiter, invitation, sizeof *invitation, treev_rank_of_member(node, 0),
                              TREEV_TAG_SET_UP, NULL);
    else
        for (int member = 1; error == MPI_SUCCESS && member < node->members; member++)
            error = treev_send(waiter, invitation, sizeof *invitation,
                               treev_rank_of_member(node, member), TREEV_TAG_SET_UP);
    return error;
}

/* Each becomes its maximum over the ranks. The hop rides along to save a reduction. */
struct outcome {
    int64_t sharing, hop;
};
enum { OUTCOME_WORDS = sizeof(struct outcome) / sizeof(int64_t) };

/* Collective. Every node gets the area, or none does. */
static int share_area(struct treev_channel *channel, const struct treev_call *call,
                      enum treev_flow flow, int64_t capacity, struct outcome *outcome)
{
    struct treev_node *const node = &channel->node;
    struct treev_area area = {.capacity = capacity};
    struct treev_invitation invitation = {0, 0};
    const bool is_first = !node->board.memory;
    if (!node->me)
        outcome->sharing =
            treev_open_area(node, flow, &area, &invitation, call->rank == call->root);
    int error = invite(channel, call, &invitation);
    if (node->me)
        outcome->sharing =
            treev_open_area(node, flow, &area, &invitation, call->rank == call->root);
    if (error == MPI_SUCCESS)
        error = treev_maximise_on(channel, call, TREEV_SET_UP, outcome, OUTCOME_WORDS);
    if (error != MPI_SUCCESS || outcome->sharing != TREEV_SHARED) {
        treev_close_area(&area);
        return error;
    }
    treev_use_area(node, flow, &area);
    if (is_first && treev_has_more_ranks_than_cores(node, call))
        treev_process.is_crowded = true;
    return MPI_SUCCESS;
}

/* A broadcast and a reduction on the program's communicator, in which a rank without a channel says
 * no. */
static int open_on_node(const struct treev_call *call, struct treev_tuning tuning,
                        struct treev_channel **opened)
{
    struct treev_channel *const channel = allocate(call, tuning, false);
    struct outcome outcome = {TREEV_SHARING_NO_SPACE, 0};
    if (!channel) {
        struct treev_invitation invitation = {0, 0};
        const struct treev_waiter waiter = {call, TREEV_SET_UP, call->comm};
        const int error = treev_broadcast(waiter, &invitation, sizeof invitation);
        return error != MPI_SUCCESS ? error : treev_maximise(waiter, &outcome, OUTCOME_WORDS);
    }
    treev_nodes_sort(&channel->nodes, call->ranks);
    place_node(channel, (struct treev_cube){0, call->ranks}, TREEV_INFINITE);
    const int error = share_area(channel, call, TREEV_TO_ALL, TREEV_FIRST_BOARD, &outcome);
    *opened = channel->node.board.memory ? channel : NULL;
    if (!*opened)
        treev_close_channel(channel);
    return error;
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

static enum treev_sharing why_not_share(const struct treev_channel *channel, int ranks)
{
    return !wants_sharing(channel->tuning) ? TREEV_SHARING_OFF
           : !TREEV_CAN_SHARE              ? TREEV_SHARING_SIMULATED
           : channel->nodes.count == ranks ? TREEV_SHARING_NEEDLESS
                                           : TREEV_SHARED;
}

/* Finds the nodes, gives them shared memory and the tree its shape. */
static int follow_nodes(struct treev_channel *channel, const struct treev_call *call,
                        bool is_one_node)
{
    const struct treev_waiter waiter = {call, TREEV_SET_UP, channel->comm};
    const struct treev_nodes *const nodes = &channel->nodes;
    int hop = TREEV_MIN_HOP;
    int error = treev_find_nodes(waiter, is_one_node, &channel->nodes);
    channel->me = treev_position(nodes, call->rank);
    treev_shape_by_cost(&channel->shape, nodes->count, nodes->start, TREEV_MIN_HOP);
    const struct treev_cube home = treev_node_of(&channel->shape, channel->me);
    place_node(channel, home, treev_shared_bytes(NULL, channel->tuning));
    if (error == MPI_SUCCESS)
        error = treev_measure_hop(waiter, nodes, &hop);
    struct outcome outcome = {why_not_share(channel, call->ranks), hop};
    if (error == MPI_SUCCESS)
        error = outcome.sharing == TREEV_SHARED
                    ? share_area(channel, call, TREEV_TO_ALL, TREEV_FIRST_BOARD, &outcome)
                    : treev_maximise(waiter, &outcome, OUTCOME_WORDS);
    treev_shape_by_cost(&channel->shape, nodes->count, nodes->start, (int)outcome.hop);
    channel->sharing = outcome.sharing;
    channel->shape.ends_at_nodes = channel->sharing == TREEV_SHARED;
    channel->home = channel->shape.ends_at_nodes ? home : treev_single(channel->me);
    return error;
}

static int open_with_tree(const struct treev_call *call, struct treev_tuning tuning,
                          bool is_one_node, struct treev_channel **opened)
{
    struct treev_channel *const channel = allocate(call, tuning, true);
    MPI_Comm ours = make_private(call);
    int64_t has_failed = !channel || ours == MPI_COMM_NULL;
    if (channel)
        channel->comm = channel->packer.quiet = ours;
    else if (ours != MPI_COMM_NULL)
        PMPI_Comm_free(&ours);
    int error =
        treev_maximise((struct treev_waiter){call, TREEV_SET_UP, call->comm}, &has_failed, 1);
    *opened = error == MPI_SUCCESS && !has_failed ? channel : NULL;
    if (*opened && tuning.radix == TREEV_AUTO) {
        error = treev_raise(call, follow_nodes(channel, call, is_one_node));
    } else if (*opened) {
        treev_shape_by_radix(&channel->shape, (int)channel->tuning.radix);
        channel->home = treev_single(call->rank);
        channel->sharing = TREEV_SHARING_OFF;
    }
    if (!*opened || error != MPI_SUCCESS) {
        treev_close_channel(channel);
        *opened = NULL;
    }
    return error;
}

int treev_open_channel(const struct treev_call *call, struct treev_tuning tuning,
                       struct treev_site site, struct treev_channel **opened)
{
    int error = MPI_SUCCESS;
    *opened = NULL;
    if (treev_may_be_on_node(NULL, tuning, site))
        error = open_on_node(call, tuning, opened);
    if (error == MPI_SUCCESS && !*opened && site.may_create_comm)
        error = open_with_tree(call, tuning, site.is_one_node, opened);
    return error;
}

int treev_maximise_on(struct treev_channel *channel, const struct treev_call *call,
                      enum treev_awaited awaited, void *words, int count)
{
    MPI_Comm comm = treev_is_on_node(channel) ? call->comm : channel->comm;
    if (!treev_is_on_node(channel) || !channel->node.board.memory)
        return treev_maximise((struct treev_waiter){call, awaited, comm}, words, count);
    treev_maximise_on_node(&channel->node, call, awaited, words, count);
    return MPI_SUCCESS;
}

int treev_grow_area(struct treev_channel *channel, const struct treev_call *call,
                    enum treev_flow flow, int64_t capacity)
{
    return capacity <= channel->node.areas[flow].capacity
               ? MPI_SUCCESS
               : share_area(channel, call, flow, capacity, &(struct outcome){TREEV_SHARED, 0});
}
