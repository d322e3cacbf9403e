#include "stages.h"

#include "node/transfer.h"

TREEV_HOT void treev_begin_stages(struct treev_stages *stages, struct treev_team *team,
                                  struct treev_call *call)
{
    struct treev_node *const node = team->sharing == TREEV_SHARED ? &team->node : NULL;
    stages->call = call;
    stages->node = node;
    stages->lanes = node ? treev_begin_on_node(node, call) : NULL;
    stages->is_agent = !node || treev_agent_for(node, call->root) == node->me;
    stages->is_on_tree = stages->is_agent && team->net;
    if (stages->is_on_tree)
        treev_begin_on_net(&stages->exchange, team->net, call, &team->node.bundle, team->calls);
}

TREEV_HOT void treev_end_stages(struct treev_stages *stages)
{
    if (stages->lanes)
        treev_lanes_finish(stages->lanes, stages->lanes->call);
    treev_finish_messages(stages->call);
    if (stages->is_on_tree)
        treev_end_on_net(&stages->exchange);
}
