#ifndef TREEV_AGREEMENT_H
#define TREEV_AGREEMENT_H

#include "data/process.h"
#include "ops/operation.h"
#include "state.h"

static inline bool treev_is_clocked(const struct treev_settings *settings,
                                    const struct treev_operation *operation)
{
    return settings->mode == TREEV_MODE_AUTO && operation->weighing != TREEV_UNWEIGHED;
}

/* Returns whether the call is within the thresholds. */
static inline bool treev_weigh_call(const struct treev_state *state, const struct treev_call *call,
                                    struct treev_load load, struct treev_stakes *stakes)
{
    const struct treev_thresholds thresholds = {treev_operations[call->op]->weighing, call->ranks,
                                                treev_settings()->min_ranks,
                                                state->tuning.max_bytes};
    return treev_weigh(stakes, load, &thresholds);
}

/* Takes the route and the schedule from the clock. The epoch starts with the latest call. */
void treev_follow_clock(struct treev_history *history);

/* Collective. Sets the operation's route until the next agreement, and returns this call's. */
enum treev_route treev_agree(struct treev_state *state, const struct treev_call *call);

#endif
