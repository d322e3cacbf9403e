/* Where every entry point leads. Keeps the route of each call the same on all its ranks. */
#ifndef TREEV_ROUTE_H
#define TREEV_ROUTE_H

#include "count.h"
#include "node/allgather.h"
#include "node/gather.h"
#include "node/scatter.h"
#include "ops/ops.h"
#include "process/process.h"

/* TREEV_OPS applies only to a call that has come by MPI's name. */
enum treev_entry { TREEV_BY_MPI_NAME, TREEV_BY_OWN_NAME };

static inline bool treev_is_wanted(enum treev_op op, enum treev_entry entry)
{
    return entry == TREEV_BY_OWN_NAME || treev_is_named(&treev_process.settings, op);
}

/* Runs a call on treev's route or natively, and returns what the MPI function is to return. `state`
 * is NULL unless the entry point has found it. */
int treev_route(struct treev_call *call, enum treev_entry entry, struct treev_state *state);

/* An all-gather that has lately gone native needs the general path, which may skip its meeting. */
TREEV_INLINE enum treev_outcome treev_try_short_path(struct treev_state *state,
                                                     struct treev_call *call)
{
    struct treev_team *const team = state->team;
    enum treev_outcome outcome = TREEV_DECLINED;
    if (treev_is_scatter(call->op))
        outcome = treev_short_scatter(&team->node, call, &state->types);
    else if (!treev_is_allgather(call->op))
        outcome = treev_short_gather(&team->node, call, &state->types);
    else if (!team->fallbacks[call->op].in_a_row)
        outcome = treev_short_allgather(&team->node, call, &state->types);

    if (outcome == TREEV_RAN)
        treev_end_call(team);
    if (outcome == TREEV_LEFT_TO_MPI)
        treev_remember_allgather(team, call->op, TREEV_IRREGULAR);
    return outcome;
}

/* For a native call. MPICH refuses some whose buffers overlap, which then must not count. */
TREEV_INLINE enum treev_outcome treev_try_counting(struct treev_state *state,
                                                   struct treev_call *call)
{
    struct treev_usual usual = {.own = NULL};
    if (treev_is_watched(state, call->op) ||
        !treev_survey(call, &state->types, TREEV_USUAL_BYTES, &usual))
        return TREEV_DECLINED;
    if (call->rank == call->root && !treev_lie_apart(call, &usual))
        return TREEV_DECLINED;
    treev_count_call(&state->tally, call);
    return TREEV_LEFT_TO_MPI;
}

TREEV_INLINE void treev_place_call(struct treev_call *call, const struct treev_state *state)
{
    call->rank = state->rank;
    call->ranks = state->ranks;
    if (treev_is_allgather(call->op))
        call->root = call->rank;
}

/* What an entry point tries before treev_route. */
TREEV_INLINE enum treev_outcome treev_take_shortcut(struct treev_state *state,
                                                    struct treev_call *call)
{
    const enum treev_shortcut shortcut = state->records[call->op].shortcut;
    treev_place_call(call, state);
    if (shortcut == TREEV_TRY_SHORT_PATH)
        return treev_try_short_path(state, call);
    if (shortcut == TREEV_TRY_COUNTING)
        return treev_try_counting(state, call);
    return shortcut == TREEV_GO_NATIVE ? TREEV_LEFT_TO_MPI : TREEV_DECLINED;
}

/* For MPI_Comm_idup. Open MPI could match a reduction of ours with one that the copying has yet to
 * start, so a communicator without a team stays native. All its ranks know that by themselves. */
void treev_notice_idup(MPI_Comm comm);

#endif
