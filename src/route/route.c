#include "route.h"

#include "agreement.h"
#include "ops/operation.h"
#include "screen.h"
#include "treev.h"

enum treev_route treev_choose_route(struct treev_call *call, struct treev_channel **channel)
{
    const struct treev_settings *const settings = treev_settings();
    const struct treev_operation *const operation = treev_operations[call->op];
    enum treev_route route = treev_screen(
        settings, call->by_name || treev_is_named(settings, call->op), call->comm, &call->ranks);
    if (route != TREEV_ON_TREE)
        return route;
    struct treev_state *state = treev_find_state(call->comm);
    if (state) {
        call->rank = state->rank;
    } else {
        int inter = 0;
        PMPI_Comm_test_inter(call->comm, &inter);
        if (inter)
            return TREEV_INTERCOMM;
        PMPI_Comm_rank(call->comm, &call->rank);
    }
    if ((call->root < 0 || call->root >= call->ranks) &&
        (!operation->may_choose_root || call->root != TREEV_ANY_ROOT))
        return TREEV_BAD_ARGUMENTS;
    if (!state)
        state = treev_create_state(call);
    if (state && state->refusal != TREEV_ON_TREE)
        return state->refusal;

    if (!state || treev_agreement_due(++state->history[call->op].calls)) {
        operation->inspect(call, &(struct treev_type){.plain = false});
        route = treev_agree(state, call);
    } else {
        struct treev_history *const history = &state->history[call->op];
        route = history->route;
        if (route == TREEV_ON_TREE || call->rank == call->root)
            operation->inspect(call, &state->last_type);
        if (call->rank == call->root)
            treev_weigh_call(state, call, call->load, &history->stakes);
    }
    if (route == TREEV_ON_TREE && state)
        *channel = state->channel;
    return route;
}
