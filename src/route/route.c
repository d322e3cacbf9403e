#include "route.h"

#include "agreement.h"
#include "screen.h"
#include "treev.h"

static enum treev_route follow_history(struct treev_state *state, struct treev_call *call,
                                       struct treev_choice *choice)
{
    const struct treev_operation *const operation = treev_operations[call->op];
    struct treev_history *const history = &state->history[call->op];
    const bool clocked = treev_is_clocked(&treev_process.settings, operation);
    if (++history->calls == 1 && clocked) {
        history->clock = treev_start_clock(call->ranks);
        treev_follow_clock(history);
    }
    if (history->route == TREEV_ON_TREE)
        treev_prefetch_channel(state->channel);
    else if (clocked && history->calls < history->first_timed)
        return history->route;

    const bool agrees = clocked ? history->calls >= history->next_agreement
                                : treev_agreement_due((uint64_t)history->calls);
    if (agrees || history->route == TREEV_ON_TREE || call->rank == call->root)
        operation->inspect(call, &state->last_type);
    const enum treev_route route = agrees ? treev_agree(state, call) : history->route;
    if (route == TREEV_ON_TREE)
        choice->channel = state->channel;
    if (clocked && history->calls >= history->first_timed)
        choice->watch = &history->watch;
    if (call->rank == call->root && (clocked ? choice->watch != NULL : !agrees)) {
        choice->serves =
            treev_weigh_call(state, call, call->load, &history->stakes) && !choice->channel;
        history->work += treev_work(call->load);
    }
    return route;
}

static enum treev_route choose(struct treev_call *call, struct treev_choice *choice)
{
    const struct treev_settings *const settings = treev_settings();
    const enum treev_route route = treev_screen(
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
        (!treev_operations[call->op]->may_choose_root || call->root != TREEV_ANY_ROOT))
        return TREEV_BAD_ARGUMENTS;
    if (!state && !(state = treev_create_state(call->comm)))
        return TREEV_NO_STATE;
    return state->refusal != TREEV_ON_TREE ? state->refusal : follow_history(state, call, choice);
}

TREEV_HOT void treev_choose_route(struct treev_call *call, struct treev_choice *choice)
{
    *choice = (struct treev_choice){.channel = NULL};
    choice->route = choose(call, choice);
}

void treev_notice_idup(MPI_Comm comm)
{
    int ranks = 0, inter = 0;
    if (!treev_mpi_is("Open MPI"))
        return;
    treev_process.cannot_create_comm = true;
    if (treev_screen(treev_settings(), true, comm, &ranks) != TREEV_ON_TREE ||
        PMPI_Comm_test_inter(comm, &inter) != MPI_SUCCESS || inter)
        return;
    struct treev_state *state = treev_find_state(comm);
    if ((state || (state = treev_create_state(comm))) && !state->channel)
        state->refusal = TREEV_IDUP;
}
