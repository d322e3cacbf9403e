/* Where every entry point leads. Keeps the route of each call the same on all its ranks. */
#ifndef TREEV_ROUTE_H
#define TREEV_ROUTE_H

#include "data/process.h"
#include "ops/express.h"
#include "state.h"

/* A call's route, as far as it is known. */
struct treev_choice {
    enum treev_reason reason;
    int ranks;
    struct treev_state *state; /* NULL if the reason needs none */
    int error;                 /* then the call takes no route */
    bool is_timed;
};

/* Most calls end in one of these two. The state is that of treev_owned_state. */
static inline bool treev_is_routinely_native(struct treev_state *state, enum treev_op op)
{
    const bool is_native =
        state && state->native_ops >> op & 1 && state->calls + 1 < state->end_of_routine;
    if (is_native)
        state->calls++;
    return is_native;
}

TREEV_INLINE bool treev_run_routinely(struct treev_state *state, const struct treev_call *call)
{
    if (treev_flow_of(call->op) == TREEV_TO_ALL || !state ||
        !(state->express_ops >> call->op & 1) || state->calls + 1 >= state->end_of_routine ||
        !state->last_type.plain || !treev_express(state->channel, call, &state->last_type))
        return false;
    if (call->root == state->rank && treev_process.settings.mode == TREEV_MODE_SIZES)
        state->stakes[call->op].won += state->clock.ranks;
    state->calls++;
    return true;
}

/* Any other is counted here. True if it simply goes native, so that it need not even be described.
 * With `by_name` it has come through treev.h, and TREEV_OPS does not apply. `known` may be NULL. */
bool treev_look_up(enum treev_op op, bool by_name, MPI_Comm comm, struct treev_state *known,
                   struct treev_choice *choice);

/* Then this runs it on the tree or natively, and returns what the MPI function is to return. */
int treev_dispatch(struct treev_call *call, struct treev_choice *choice);

/* For MPI_Comm_idup. Open MPI could match a reduction of ours with one that the copying has yet to
 * start, so a communicator without a channel stays native. All its ranks know that by themselves.
 */
void treev_notice_idup(MPI_Comm comm);

#endif
