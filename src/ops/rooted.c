/* The gathers and scatters. Within a node every rank deals with the node's agent, and the agents
 * form the tree. A direct block passes both by. */
#include "ops.h"

/* One call, and the stages in which this rank has a part. */
struct stages {
    struct treev_call *call;
    struct treev_node *node;        /* NULL without shared memory */
    struct treev_exchange *on_tree; /* NULL on one node, and unless this rank is an agent */
    bool is_agent;
};

static struct treev_block sent_by(void *context, int rank)
{
    const struct stages *const stages = context;
    const struct treev_call *const call = stages->call;
    const int member = treev_member_of(stages->node, rank, -1);
    if (rank == call->rank)
        return treev_block_of(call, &call->own, rank, TREEV_INFINITE);
    if (member >= 0)
        return treev_block_in(
            treev_await_cell(&stages->node->lanes[TREEV_TO_ROOT], call->op, member, false));
    return treev_block_at(&stages->on_tree->tree,
                          treev_position(stages->on_tree->net->nodes, rank));
}

/* MPI forbids blocks that overlap in the root's buffer, but programs have them, and natively the
 * higher rank's wins. The root's own is first if others may overwrite it. */
static void store_in_rank_order(const struct stages *stages)
{
    struct treev_call *const call = stages->call;
    const int own_turn = treev_is_aliased(call) ? 0 : call->rank;
    for (int rank = 0; rank < call->ranks; rank++) {
        const int member = treev_member_of(stages->node, rank, -1);
        if (rank == own_turn)
            treev_copy_own(call, &call->own, &call->all);
        if (rank == call->rank)
            continue;
        if (member >= 0 || !stages->on_tree)
            treev_move_block(stages->node, call, member);
        else
            treev_store_gathered(stages->on_tree,
                                 treev_position(stages->on_tree->net->nodes, rank));
        if (!call->all.is_ascending)
            treev_finish_messages(call);
    }
}

TREEV_INLINE void gather(struct stages *stages)
{
    struct treev_call *const call = stages->call;
    struct treev_node *const node = stages->node;
    const bool is_root = call->rank == call->root;
    /* The root stores the blocks as they come, unless they may overlap or have no places yet. */
    const bool defers = call->op == TREEV_COLLECT || (is_root && !call->all.is_ascending);
    if (is_root && !defers)
        treev_copy_own(call, &call->own, &call->all);
    if (node && !stages->is_agent)
        treev_move_block(node, call, node->me);
    else if (node && !is_root)
        treev_gather_bundle(node, call);
    else if (node && !defers)
        treev_move_blocks(node, call);
    if (stages->on_tree && !treev_gather_on_net(stages->on_tree, defers))
        return;
    if (!defers || call->rank != call->root)
        return;
    if (call->op == TREEV_COLLECT)
        treev_make_room(call, sent_by, stages);
    store_in_rank_order(stages);
}

TREEV_INLINE void scatter(const struct stages *stages)
{
    struct treev_call *const call = stages->call;
    struct treev_node *const node = stages->node;
    const char *const bundle = stages->on_tree ? treev_scatter_on_net(stages->on_tree) : NULL;
    if (node && !stages->is_agent)
        treev_move_block(node, call, node->me);
    else if (node && call->rank != call->root)
        treev_scatter_bundle(node, call, bundle);
    else if (node)
        treev_move_blocks(node, call);
    if (call->rank != call->root)
        return;
    if (treev_is_aliased(call)) /* the root's own block may overwrite the others */
        treev_finish_messages(call);
    treev_copy_own(call, &call->all, &call->own);
}

/* Open MPI does not ask that a type to receive with is committed, so there a copy stands in. */
static MPI_Datatype commit_copy(struct treev_call *call)
{
    const bool scatters = treev_flow_of(call->op) == TREEV_FROM_ROOT;
    struct treev_buffer *const received = scatters ? &call->own : &call->all;
    MPI_Datatype copy = MPI_DATATYPE_NULL;
    if (!call->argument_error && received->type.size && treev_mpi_is("Open MPI")) {
        PMPI_Type_contiguous(1, received->type.handle, &copy);
        PMPI_Type_commit(&copy);
        received->type.handle = copy;
    }
    return copy;
}

TREEV_HOT void treev_run_rooted(struct treev_team *team, struct treev_call *call)
{
    struct treev_node *const node = team->sharing == TREEV_SHARED ? &team->node : NULL;
    struct treev_exchange exchange;
    const int error = treev_verify(call);
    MPI_Datatype copy = error == MPI_ERR_TYPE ? commit_copy(call) : MPI_DATATYPE_NULL;
    /* A rank with invalid arguments takes part all the same, so that it leaves nobody waiting. */
    call->argument_error = copy != MPI_DATATYPE_NULL ? treev_verify(call) : error;
    if (!treev_check(call, call->argument_error))
        call->own = call->all = treev_empty_buffer();
    if (node && call->root < 0) /* lanes need their root in advance */
        call->root = 0;

    struct stages stages = {call, node, NULL,
                            !node || treev_member_of(node, call->root, 0) == node->me};
    const struct treev_lanes *const lanes = node ? treev_begin_on_node(node, call) : NULL;
    if (team->net && stages.is_agent)
        treev_begin_on_net(stages.on_tree = &exchange, team->net, call, &team->node.bundle,
                           team->calls);
    if (treev_flow_of(call->op) == TREEV_TO_ROOT)
        gather(&stages);
    else
        scatter(&stages);
    if (lanes)
        treev_lanes_finish(lanes, lanes->call);
    treev_finish_messages(call);
    if (stages.on_tree)
        treev_end_on_net(&exchange);

    if (call->op == TREEV_COLLECT)
        treev_hand_over(call, call->error);
    if (copy != MPI_DATATYPE_NULL)
        PMPI_Type_free(&copy);
}
