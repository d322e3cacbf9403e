/* The scatters: first the network's stage, and then the node's. */
#include "ops.h"

#include "node/scatter.h"
#include "stages.h"

static enum treev_outcome act_as_root(struct treev_stages *stages)
{
    struct treev_call *const call = stages->call;
    struct treev_own_copy own = treev_plan_own_copy(call);
    if (stages->is_on_tree)
        treev_scatter_from_root_on_net(&stages->exchange);
    if (stages->node) {
        const enum treev_outcome outcome = treev_scatter_from_root(stages->node, call, &own);
        if (outcome == TREEV_LEFT_TO_MPI)
            return outcome;
    }
    if (treev_is_aliased(call)) /* the root's own block may overwrite the others */
        treev_finish_messages(call);
    treev_finish_own_copy(&own);
    return TREEV_RAN;
}

static enum treev_outcome act_as_receiver(struct treev_stages *stages)
{
    if (!stages->is_agent)
        return treev_scatter_to_member(stages->node, stages->call);
    const char *const bundle = treev_scatter_to_agent_on_net(&stages->exchange);
    if (stages->node)
        treev_scatter_bundle(stages->node, stages->call, bundle);
    return TREEV_RAN;
}

TREEV_HOT enum treev_reason treev_run_scatter(struct treev_team *team, struct treev_call *call)
{
    struct treev_stages stages;
    treev_begin_stages(&stages, team, call);
    const enum treev_outcome outcome =
        call->rank == call->root ? act_as_root(&stages) : act_as_receiver(&stages);
    treev_end_stages(&stages);
    return outcome == TREEV_LEFT_TO_MPI ? TREEV_NO_SINGLE_COPY : TREEV_NO_REASON;
}
