#include "team.h"

#include "call/errors.h"
#include "process/address_space.h"
#include "process/mpi_library.h"
#include "process/process.h"
#include "wait/combine.h"

#include <stdlib.h>

enum {
    MOST_TEAMS = 20,      /* each takes a context id, of which MPICH has only 2046 */
    MOST_RANKS = 1 << 26, /* with more, a message about all of them would not fit an int */
    MOST_INLINE_BYTES = 1 << 20,
    AUTO_SHARED_BYTES = 8192 /* between nodes */
};

static atomic_int teams;

static enum treev_sharing expected_sharing(struct treev_tuning tuning)
{
    if (tuning.shared_bytes == 0 || tuning.radix != TREEV_AUTO)
        return TREEV_SHARING_OFF;
    return TREEV_IS_SIMULATED ? TREEV_SHARING_SIMULATED : TREEV_SHARED;
}

enum treev_layout treev_layout_of(const struct treev_team *team,
                                  const struct treev_greeting *greeting)
{
    const enum treev_sharing sharing = team ? team->sharing : expected_sharing(greeting->tuning);
    if (sharing != TREEV_SHARED)
        return TREEV_UNSHARED;
    return greeting->is_one_node ? TREEV_ONE_NODE : TREEV_SHARED_NODES;
}

int64_t treev_largest_between_nodes(struct treev_tuning tuning)
{
    const int64_t wanted =
        tuning.shared_bytes == TREEV_AUTO ? AUTO_SHARED_BYTES : tuning.shared_bytes;
    return treev_min(wanted, treev_min(tuning.direct_bytes, TREEV_RING_BYTES));
}

/* Open MPI makes new communicators one at a time, in the order of their parents. So ours could wait
 * for one that is still being made, and that in turn for this call. We cannot see when an
 * MPI_Comm_idup has completed, nor what other threads do. But MPI_COMM_WORLD is first in that
 * order.
 */
enum treev_reason treev_obstacle_to_set_up(MPI_Comm comm)
{
    if (treev_process.has_called_idup)
        return TREEV_IDUP;
    if (comm == MPI_COMM_WORLD || !treev_mpi_is("Open MPI"))
        return TREEV_NO_REASON;
    int threads = MPI_THREAD_MULTIPLE;
    PMPI_Query_thread(&threads);
    return threads == MPI_THREAD_MULTIPLE ? TREEV_THREADS : TREEV_NO_REASON;
}

static bool allocate_net(struct treev_team *team, int ranks, struct treev_tuning tuning)
{
    const int64_t inline_bytes = treev_min(tuning.inline_bytes, MOST_INLINE_BYTES);
    const size_t bytes = treev_net_bytes(ranks, inline_bytes);
    if (!treev_claim_address_space(bytes))
        return false;
    team->net_bytes = bytes;
    team->net = treev_allocate_net(ranks, inline_bytes);
    return team->net != NULL;
}

static void free_net(struct treev_team *team)
{
    free(team->net);
    treev_release_address_space(team->net_bytes);
    team->net = NULL;
    team->net_bytes = 0;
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

/* Even one node gets a network's stage at first, in case it turns out to have no shared memory. */
struct treev_team *treev_allocate_team(int ranks, struct treev_tuning tuning)
{
    const int others = atomic_fetch_add(&teams, 1);
    struct treev_team *team = NULL;
    if (others < MOST_TEAMS && ranks <= MOST_RANKS)
        team = calloc(1, sizeof *team);
    if (!team) {
        atomic_fetch_sub(&teams, 1);
        return NULL;
    }
    team->comm = MPI_COMM_NULL;
    if (allocate_net(team, ranks, tuning) && treev_nodes_allocate(&team->nodes, ranks))
        return team;
    treev_free_team(team);
    return NULL;
}

/* Not MPI_Comm_dup, which would run the program's attribute callbacks. Running out of context ids
 * is no error of the program's, so its handler is set aside. */
static MPI_Comm make_private(MPI_Comm comm)
{
    MPI_Comm ours = MPI_COMM_NULL;
    MPI_Group group = MPI_GROUP_NULL;
    PMPI_Comm_group(comm, &group);
    MPI_Errhandler handler = treev_set_handler_aside(comm);
    const int error = PMPI_Comm_create(comm, group, &ours);
    treev_restore_handler(comm, handler);
    PMPI_Group_free(&group);
    if (error != MPI_SUCCESS)
        return MPI_COMM_NULL;
    PMPI_Comm_set_errhandler(ours, MPI_ERRORS_RETURN);
    return ours;
}

/* What a rank finds in the set-up, and then the worst that any has. */
struct outcome {
    int64_t sharing, copying, hop;
};

static void find_nodes(struct treev_team *team, struct treev_call *call,
                       const struct treev_greeting *greeting, struct outcome *outcome)
{
    if (!greeting->is_one_node && greeting->tuning.radix == TREEV_AUTO)
        treev_note_error(call, treev_find_nodes(call, &team->nodes));
    treev_nodes_sort(&team->nodes, call->ranks, call->rank);
    if (outcome->sharing == TREEV_SHARED && team->nodes.count == call->ranks)
        outcome->sharing = TREEV_SHARING_NEEDLESS;
    if (call->error == MPI_SUCCESS)
        treev_note_error(call, treev_measure_hop(call, &team->nodes, &outcome->hop));
}

static void open_node(struct treev_team *team, struct treev_call *call,
                      const struct treev_greeting *greeting, struct outcome *outcome)
{
    const struct treev_tuning tuning = greeting->tuning;
    const bool wants_copies = greeting->is_one_node && tuning.shared_bytes == TREEV_AUTO;
    int64_t largest_carried = treev_largest_between_nodes(tuning);
    if (greeting->is_one_node)
        largest_carried = wants_copies ? TREEV_INFINITE : tuning.shared_bytes;
    outcome->sharing = treev_open_node(&team->node, call, &team->nodes, largest_carried);
    if (outcome->sharing == TREEV_SHARED && wants_copies)
        outcome->copying = treev_copier_probe(&team->node.copier, 0);
}

static int agree_on(const struct treev_call *call, struct outcome *outcome)
{
    const struct treev_word words[] = {
        {TREEV_MAX, &outcome->sharing}, {TREEV_MAX, &outcome->copying}, {TREEV_MAX, &outcome->hop}};
    return treev_combine(treev_waiter_for(call, TREEV_SET_UP), words, TREEV_LENGTH(words));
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
    struct outcome outcome = {.sharing = expected_sharing(greeting->tuning),
                              .copying = TREEV_COPYING_UNWANTED,
                              .hop = TREEV_MIN_HOP};
    find_nodes(team, call, greeting, &outcome);
    if (call->error == MPI_SUCCESS && outcome.sharing == TREEV_SHARED)
        open_node(team, call, greeting, &outcome);
    if (call->error == MPI_SUCCESS)
        call->error = agree_on(call, &outcome);
    if (call->error != MPI_SUCCESS)
        return;

    team->sharing = (enum treev_sharing)outcome.sharing;
    team->copying = (enum treev_copying)outcome.copying;
    if (team->sharing == TREEV_SHARED)
        treev_start_node(&team->node, team->copying);
    else
        treev_close_node(&team->node);
    if (treev_layout_of(team, greeting) == TREEV_ONE_NODE)
        free_net(team);
    else
        shape_net(team, call->rank, greeting->tuning, (int)outcome.hop);
}

bool treev_set_up(struct treev_team *team, struct treev_call *call,
                  const struct treev_greeting *greeting)
{
    team->comm = make_private(call->comm);
    if (team->comm == MPI_COMM_NULL)
        return false;
    call->private_comm = team->comm;
    call->messages = &team->messages;
    build_stages(team, call, greeting);
    return call->error == MPI_SUCCESS;
}
