/* Only the root knows the counts, so no rank can choose a route by itself. Roots weigh the calls
 * they see; at call numbers that all ranks know, one small reduction sums what was at stake, and
 * the verdict holds until the next. A stale route costs time, never correctness. */
#include "agreement.h"

#include "data/process.h"
#include "greeting.h"
#include "ops/operation.h"
#include "report.h"

#include <stddef.h>

/* Summed over the ranks, so a value that one rank gives reaches all. */
struct ballot {
    int64_t stateless, invalid, cannot_create;
    struct treev_load load; /* of this call */
    struct treev_stakes stakes;
    struct treev_tuning tuning; /* the first time only */
};

void treev_weigh_call(const struct treev_state *state, const struct treev_call *call,
                      struct treev_load load, struct treev_stakes *stakes)
{
    const struct treev_thresholds thresholds = {treev_operations[call->op]->weighing, call->ranks,
                                                treev_settings()->min_ranks,
                                                state->tuning.max_bytes};
    treev_weigh(stakes, load, &thresholds);
}

static enum treev_route refuse(struct treev_state *state, enum treev_route reason)
{
    if (state)
        state->refusal = reason;
    return reason;
}

/* `state` is NULL on a rank that had no memory for it. Then all ranks start afresh next time. */
enum treev_route treev_agree(struct treev_state *state, struct treev_call *call)
{
    const struct treev_settings *const settings = treev_settings();
    const struct treev_operation *const operation = treev_operations[call->op];
    const bool first = !state || !state->tuned;
    struct ballot mine = {!state, call->invalid, .cannot_create = treev_cannot_create_comm()}, sum;
    if (!state || state->history[call->op].calls == 1) {
        const struct treev_greeting greeting = treev_greet(call);
        if (!greeting.alike)
            return refuse(state, TREEV_RANKS_DIFFER);
        if (greeting.cannot_create && !(state && state->channel))
            return refuse(state, TREEV_IDUP);
    }
    if (call->rank == call->root)
        mine.load = call->load;
    if (state)
        mine.stakes = state->history[call->op].stakes;
    if (call->rank == 0)
        mine.tuning = settings->tuning;
    const size_t bytes = first ? sizeof mine : offsetof(struct ballot, tuning);
    if (PMPI_Allreduce(&mine, &sum, (int)(bytes / sizeof(int64_t)), MPI_INT64_T, MPI_SUM,
                       call->comm) != MPI_SUCCESS ||
        sum.stateless || !state) {
        if (state)
            treev_drop_state(call->comm);
        return TREEV_NO_RESOURCES;
    }
    if (sum.cannot_create && !state->channel)
        return refuse(state, TREEV_IDUP);
    if (first) {
        state->tuned = true;
        state->tuning = sum.tuning;
        treev_note_tuning(sum.tuning);
    }

    struct treev_history *const history = &state->history[call->op];
    treev_weigh_call(state, call, sum.load, &sum.stakes);
    history->stakes = (struct treev_stakes){0, 0, 0};
    history->route = settings->mode == TREEV_MODE_TREE || operation->weighing == TREEV_UNWEIGHED
                         ? TREEV_ON_TREE
                         : treev_verdict(sum.stakes);
    if (history->route == TREEV_ON_TREE && !state->channel &&
        !(state->channel = treev_open_channel(call, state->tuning)))
        history->route = TREEV_NO_RESOURCES;
    /* In a scatter, a rank with bad arguments cannot tell whether others rely on it. */
    return sum.invalid && operation->scatters ? TREEV_BAD_ARGUMENTS : history->route;
}
