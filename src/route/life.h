/* A communicator's life, in which its operations get their routes. A stale route costs time, and
 * never correctness. */
#ifndef TREEV_LIFE_H
#define TREEV_LIFE_H

#include "comm/state.h"
#include "process/process.h"

/* For a state that has just been created. */
void treev_begin_life(struct treev_state *state);

/* For this rank's first call of an operation that no agreement has known of. */
void treev_open_operation(struct treev_state *state, enum treev_op op);

/* For an inspected call with valid arguments. */
void treev_score_call(struct treev_state *state, const struct treev_call *call);

/* Collective. Sets the routes until the next epoch ends. Returns the error of a wait; that has been
 * raised, so the state may be gone. */
int treev_end_epoch(struct treev_state *state, struct treev_call *call);

/* Makes all calls native from now on. */
void treev_refuse(struct treev_state *state, enum treev_reason reason);

/* Whether the short path may be tried for a call that has treev's route. */
bool treev_has_short_path(const struct treev_state *state, enum treev_op op);

static inline bool treev_is_clocked(const struct treev_state *state)
{
    return treev_is_timed((enum treev_mode)treev_process.settings.mode, state->layout);
}

#endif
