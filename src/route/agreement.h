#ifndef TREEV_AGREEMENT_H
#define TREEV_AGREEMENT_H

#include "data/process.h"
#include "state.h"

struct treev_thresholds treev_thresholds_for(const struct treev_state *state, enum treev_op op);

static inline enum treev_reason treev_agreed_route(const struct treev_state *state,
                                                   enum treev_op op)
{
    if (state->refusal || state->proposals[op])
        return state->refusal ? state->refusal : state->proposals[op];
    if (treev_process.settings.mode == TREEV_MODE_AUTO && op != TREEV_COLLECT &&
        state->clock.reason)
        return state->clock.reason;
    return state->channel ? TREEV_NO_REASON : TREEV_NO_RESOURCES;
}

/* Sets the next agreement, from the clock if that has a say. */
void treev_schedule(struct treev_state *state);

struct treev_agreement {
    struct treev_state *state;
    const struct treev_call *call;
    bool any_invalid; /* some rank's arguments are */
    int error;        /* of a wait; it has been raised, so the state may be gone */
};

/* Collective, on a struct treev_agreement. Sets the routes until the next one. */
void treev_agree(void *agreement);

#endif
