/* Only the root knows the counts, so no rank can choose a route by itself. Roots weigh the calls
 * they see; at call numbers that all ranks know, one small reduction sums what was at stake, a
 * second compares their stopwatches, and the verdict holds until the next agreement. A stale route
 * costs time, never correctness. */
#include "agreement.h"

#include "data/process.h"
#include "greeting.h"
#include "report.h"

#include <stddef.h>
#include <string.h>

/* Summed over the ranks, so a value that one rank gives reaches all. */
struct ballot {
    int64_t invalid, cannot_create, work;
    struct treev_load load; /* of this call */
    struct treev_stakes stakes;
    struct treev_tuning tuning; /* the first time only */
};

void treev_follow_clock(struct treev_history *history)
{
    history->route = history->clock.epoch.route;
    history->next_agreement = history->calls + history->clock.epoch.calls;
    history->first_timed = history->next_agreement - history->clock.epoch.timed;
}

static bool reduce(const void *mine, void *result, size_t bytes, MPI_Op op,
                   const struct treev_state *state, const struct treev_call *call)
{
    const struct treev_waiter waiter = {call, TREEV_AGREEMENT,
                                        state->channel ? state->channel->comm : call->comm};
    return treev_reduce(waiter, memcpy(result, mine, bytes), (int)(bytes / sizeof(int64_t)),
                        MPI_INT64_T, op) == MPI_SUCCESS;
}

/* Returns TREEV_ON_TREE, or why the communicator is to stay native for good. */
static enum treev_route vote(struct treev_state *state, const struct treev_call *call,
                             struct ballot *sum)
{
    struct treev_history *const history = &state->history[call->op];
    struct ballot mine = {call->invalid, treev_process.cannot_create_comm, history->work,
                          .stakes = history->stakes};
    if (!history->greeted) {
        const struct treev_greeting greeting = treev_greet(call);
        history->greeted = true;
        if (!greeting.alike)
            return TREEV_RANKS_DIFFER;
        if (greeting.cannot_create && !state->channel)
            return TREEV_IDUP;
    }
    if (call->rank == call->root)
        mine.load = call->load;
    if (call->rank == 0)
        mine.tuning = treev_settings()->tuning;
    if (!reduce(&mine, sum, state->tuned ? offsetof(struct ballot, tuning) : sizeof mine, MPI_SUM,
                state, call))
        return TREEV_NO_RESOURCES;
    if (!state->tuned) {
        state->tuned = true;
        state->tuning = sum->tuning;
        treev_note_tuning(sum->tuning);
    }
    return sum->cannot_create && !state->channel ? TREEV_IDUP : TREEV_ON_TREE;
}

static void consult_clock(struct treev_state *state, const struct treev_call *call, int64_t work,
                          int64_t arrival)
{
    struct treev_history *const history = &state->history[call->op];
    const int64_t departure = treev_nanoseconds();
    const struct treev_readings mine = treev_read_stopwatch(&history->watch, arrival, departure);
    struct treev_evidence evidence = {history->route, state->channel != NULL, .work = work};
    if (!reduce(&mine, &evidence.readings, sizeof mine, MPI_MAX, state, call))
        evidence.proposal = TREEV_NO_RESOURCES;
    treev_consult_clock(&history->clock, &evidence);
    treev_follow_clock(history);
    history->watch =
        treev_new_stopwatch(departure, treev_nanoseconds(), history->clock.epoch.is_dense);
}

static void set_up(struct treev_state *state, const struct treev_call *call, bool clocked)
{
    struct treev_history *const history = &state->history[call->op];
    const int64_t start = treev_nanoseconds();
    treev_open_channel(call, state->tuning, &state->channel);
    treev_note_overhead(TREEV_SETTING_UP, treev_nanoseconds() - start);
    if (state->channel) {
        treev_note_staging(state->channel->staging);
        return;
    }
    history->route = TREEV_NO_RESOURCES;
    if (clocked) {
        treev_postpone_tree(&history->clock);
        treev_follow_clock(history);
    }
}

enum treev_route treev_agree(struct treev_state *state, const struct treev_call *call)
{
    const struct treev_settings *const settings = treev_settings();
    const struct treev_operation *const operation = treev_operations[call->op];
    struct treev_history *const history = &state->history[call->op];
    const bool clocked = treev_is_clocked(settings, operation);
    const int64_t arrival = treev_nanoseconds();
    struct ballot sum;
    state->refusal = vote(state, call, &sum);
    if (state->refusal != TREEV_ON_TREE)
        return state->refusal;

    treev_weigh_call(state, call, sum.load, &sum.stakes);
    history->stakes = (struct treev_stakes){0, 0, 0};
    history->work = 0;
    history->route = settings->mode == TREEV_MODE_TREE || operation->weighing == TREEV_UNWEIGHED
                         ? TREEV_ON_TREE
                         : treev_verdict(sum.stakes);
    if (clocked)
        consult_clock(state, call, sum.work, arrival);
    treev_note_overhead(TREEV_AGREEING, treev_nanoseconds() - arrival);
    if (history->route == TREEV_ON_TREE && !state->channel)
        set_up(state, call, clocked);
    /* In a scatter, a rank with bad arguments cannot tell whether others rely on it. */
    return sum.invalid && operation->scatters ? TREEV_BAD_ARGUMENTS : history->route;
}
