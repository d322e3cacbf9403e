#include "team.h"

#include <stdlib.h>

enum {
    MOST_TEAMS = 20,      /* each takes a context id, of which MPICH has only 2046 */
    MOST_RANKS = 1 << 26, /* with more, a message about all of them would not fit an int */
    MOST_INLINE_BYTES = 1 << 20,
    AUTO_SHARED_BYTES = 8192, /* between nodes */

    /* Through lanes a scatter's root copies everything, and from messages all receivers copy at
     * once. With more than so many, that is faster for blocks above this size. If they take
     * turns on the cores, it is for blocks that need several turns to pass the ring. */
    FEW_RECEIVERS = 3,
    SCATTERED_BYTES = 16 * 1024
};

static atomic_int teams;

static enum treev_sharing why_not_share(struct treev_tuning tuning)
{
    return !tuning.shared_bytes || tuning.radix != TREEV_AUTO ? TREEV_SHARING_OFF
           : TREEV_IS_SIMULATED                               ? TREEV_SHARING_SIMULATED
                                                              : TREEV_SHARED;
}

enum treev_layout treev_layout_of(const struct treev_team *team,
                                  const struct treev_greeting *greeting)
{
    if ((team ? team->sharing : why_not_share(greeting->tuning)) != TREEV_SHARED)
        return TREEV_UNSHARED;
    return greeting->is_one_node ? TREEV_ONE_NODE : TREEV_SHARED_NODES;
}

int64_t treev_largest_between_nodes(struct treev_tuning tuning)
{
    return treev_min(tuning.shared_bytes == TREEV_AUTO ? AUTO_SHARED_BYTES : tuning.shared_bytes,
                     treev_min(tuning.direct_bytes, TREEV_RING_BYTES));
}

static void free_net(struct treev_team *team)
{
    free(team->net);
    treev_use_address_space(-team->private_bytes);
    team->net = NULL;
    team->private_bytes = 0;
}

void treev_free_team(struct treev_team *team)
{
    if (!team)
        return;
    if (team->comm != MPI_COMM_NULL)
        PMPI_Comm_free(&team->comm);
    treev_close_node(&team->node);
    treev_nodes_free(&team->nodes);
    free_net(team);
    free(team);
    atomic_fetch_sub(&teams, 1);
}

/* The network's stage also stands in for a node's that turns out to have no shared memory. */
struct treev_team *treev_allocate_team(int ranks, struct treev_tuning tuning)
{
    struct treev_team *const team = atomic_fetch_add(&teams, 1) < MOST_TEAMS && ranks <= MOST_RANKS
                                        ? calloc(1, sizeof *team)
                                        : NULL;
    if (!team) {
        atomic_fetch_sub(&teams, 1);
        return NULL;
    }
    const int64_t inline_bytes = treev_min(tuning.inline_bytes, MOST_INLINE_BYTES);
    const int64_t bytes = (int64_t)treev_net_bytes(ranks, inline_bytes);
    team->comm = MPI_COMM_NULL;
    team->private_bytes = treev_use_address_space(bytes) ? bytes : 0;
    team->net = team->private_bytes ? treev_allocate_net(ranks, inline_bytes) : NULL;
    if (team->net && treev_nodes_allocate(&team->nodes, ranks))
        return team;
    treev_free_team(team);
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

static void shape_net(struct treev_team *team, int rank, struct treev_tuning tuning, int hop)
{
    struct treev_net *const net = team->net;
    const bool shares = team->sharing == TREEV_SHARED;
    if (tuning.radix == TREEV_AUTO)
        treev_shape_by_cost(&net->shape, team->nodes.count, team->nodes.start, hop);
    else
        treev_shape_by_radix(&net->shape, (int)treev_min(tuning.radix, TREEV_MAX_RADIX));
    net->shape.ends_at_nodes = shares;
    net->nodes = &team->nodes;
    net->me = treev_position(&team->nodes, rank);
    net->home = shares ? treev_node_of(&net->shape, net->me) : treev_single(net->me);
    net->direct_bytes = tuning.direct_bytes;
    net->largest_carried = shares ? treev_largest_between_nodes(tuning) : tuning.direct_bytes;
}

/* Finds the nodes, gives all of them shared memory or none, and gives the tree its shape. */
static void build_stages(struct treev_team *team, struct treev_call *call,
                         const struct treev_greeting *greeting)
{
    const struct treev_tuning tuning = greeting->tuning;
    struct treev_node *const node = &team->node;
    struct {
        int64_t sharing, hop;
    } outcome = {why_not_share(tuning), TREEV_MIN_HOP};
    if (!greeting->is_one_node && tuning.radix == TREEV_AUTO)
        treev_check(call, treev_find_nodes(call, &team->nodes));
    treev_nodes_sort(&team->nodes, call->ranks, call->rank);
    if (outcome.sharing == TREEV_SHARED && team->nodes.count == call->ranks)
        outcome.sharing = TREEV_SHARING_NEEDLESS;
    if (!call->error)
        treev_check(call, treev_measure_hop(call, &team->nodes, &outcome.hop));
    if (!call->error && outcome.sharing == TREEV_SHARED)
        outcome.sharing =
            treev_open_node(node, call, &team->nodes,
                            !greeting->is_one_node ? treev_largest_between_nodes(tuning)
                            : tuning.shared_bytes == TREEV_AUTO ? TREEV_INFINITE
                                                                : tuning.shared_bytes);
    if (call->error ||
        !treev_check(call, treev_combine((struct treev_waiter){call, TREEV_SET_UP, team->comm},
                                         &outcome, sizeof outcome)))
        return;
    team->sharing = (enum treev_sharing)outcome.sharing;
    if (team->sharing != TREEV_SHARED)
        treev_close_node(node);
    else if (treev_has_more_ranks_than_cores(node))
        treev_process.is_crowded = true;
    if (treev_layout_of(team, greeting) != TREEV_ONE_NODE) {
        shape_net(team, call->rank, tuning, (int)outcome.hop);
        return;
    }
    free_net(team);
    if (tuning.shared_bytes == TREEV_AUTO && call->ranks - 1 > FEW_RECEIVERS)
        node->lanes[TREEV_FROM_ROOT].limit =
            treev_process.is_crowded ? TREEV_RING_BYTES : SCATTERED_BYTES;
}

bool treev_set_up(struct treev_team *team, struct treev_call *call,
                  const struct treev_greeting *greeting)
{
    team->comm = call->private_comm = make_private(call);
    call->messages = &team->messages;
    if (team->comm != MPI_COMM_NULL)
        build_stages(team, call, greeting);
    return team->comm != MPI_COMM_NULL && call->error == MPI_SUCCESS;
}
