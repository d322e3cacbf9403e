/* Only the root knows the counts, so no rank can choose a route by itself. Roots weigh the calls
 * they see, and all ranks time them. At call numbers that all know, one small reduction puts that
 * together, and the verdict holds until the next. A stale route costs time, never correctness. */
#include "agreement.h"

#include "data/process.h"
#include "greeting.h"
#include "report.h"

#ifdef __SSE__
#include <xmmintrin.h>
#endif

_Static_assert((int)TREEV_CALL_TAGS > (int)TREEV_LONGEST_EPOCH, "tags would clash");

/* Each number becomes its maximum over the ranks. */
struct ballot {
    int64_t invalid, cannot_create, is_at_cap;
    struct treev_load load; /* of this call */
    struct treev_stakes stakes[TREEV_COLLECT];
    struct treev_readings readings;
    struct treev_tuning tuning; /* rank 0's */
};

static bool is_clocked(void)
{
    return treev_process.settings.mode == TREEV_MODE_AUTO;
}

TREEV_HOT struct treev_thresholds treev_thresholds_for(const struct treev_state *state,
                                                       enum treev_op op)
{
    const bool forced = treev_process.settings.mode == TREEV_MODE_TREE;
    return (struct treev_thresholds){
        op, state->clock.ranks, forced ? 0 : treev_process.settings.min_ranks,
        forced ? TREEV_INFINITE : state->tuning.max_bytes,
        is_clocked() ? treev_staged_bytes(state->channel, state->tuning) : 0};
}

void treev_schedule(struct treev_state *state)
{
    state->next_agreement = is_clocked() ? 1 + state->clock.age + state->clock.calls
                                         : treev_next_agreement(state->calls);
    state->first_watched = is_clocked() ? state->next_agreement - state->clock.timed : 0;
}

static int vote(struct treev_state *state, const struct treev_call *call, int64_t arrival,
                struct ballot *ballot)
{
    const struct treev_tuning no_say = {TREEV_AUTO, TREEV_AUTO, 0, 0, 0};
    *ballot =
        (struct ballot){call->invalid, treev_process.cannot_create_comm, !treev_may_open_channel(),
                        .readings = treev_read_stopwatch(&state->watch, arrival),
                        .tuning = call->rank == 0 ? state->tuning : no_say};
    if (call->rank == call->root)
        ballot->load = call->load;
    for (int op = 0; op < TREEV_COLLECT; op++) {
        ballot->stakes[op] = state->stakes[op];
        state->stakes[op] = (struct treev_stakes){0, 0, 0};
    }
    return treev_maximise((struct treev_waiter){call, TREEV_AGREEMENT,
                                                state->channel ? state->channel->comm : call->comm},
                          ballot, sizeof *ballot / sizeof(int64_t));
}

/* Returns whether the clock has anything to judge. */
static bool propose(struct treev_state *state, const struct ballot *ballot)
{
    bool any = false;
    for (enum treev_op op = 0; op < TREEV_OP_COUNT; op++) {
        enum treev_reason *const proposal = &state->proposals[op];
        if (!(state->seen >> op & 1))
            continue;
        if (op == TREEV_COLLECT || treev_process.settings.mode == TREEV_MODE_TREE)
            *proposal = TREEV_NO_REASON;
        else
            *proposal = treev_verdict(ballot->stakes[op], *proposal);
        if (treev_flow_of(op) == TREEV_TO_ALL && !treev_may_stage(state->channel, state->tuning))
            *proposal = TREEV_NO_STAGE;
        if (!*proposal && !state->channel && ballot->is_at_cap)
            *proposal = TREEV_NO_RESOURCES;
        any |= !*proposal && op != TREEV_COLLECT;
    }
    return any;
}

static int set_up(struct treev_state *state, const struct treev_call *call)
{
    const int64_t start = treev_nanoseconds();
    struct treev_channel *channel = NULL;
    const int error = treev_open_channel(call, state->tuning, &channel);
    if (error != MPI_SUCCESS)
        return error;
    state->watch.met = treev_nanoseconds();
    treev_note_overhead(TREEV_SETTING_UP, state->watch.met - start, start - state->watch.met);
    state->channel = channel;
    if (channel)
        treev_note_staging(channel->staging);
    else
        treev_postpone_tree(&state->clock);
    return MPI_SUCCESS;
}

static int agree(struct treev_state *state, const struct treev_call *call, bool *any_invalid)
{
    const int64_t arrival = treev_nanoseconds();
    struct ballot ballot;
    int error = MPI_SUCCESS;
    if (!state->greeted) {
        enum treev_reason refusal = TREEV_NO_REASON;
        if ((error = treev_greet(call, &refusal)) != MPI_SUCCESS || (state->refusal = refusal))
            return error;
        state->watch.met = treev_nanoseconds();
    }
    const int64_t start = treev_nanoseconds();
    if ((error = vote(state, call, arrival, &ballot)) != MPI_SUCCESS)
        return state->channel ? treev_raise(call, error) : error;
    /* A root that left first would bury the others' last round under its native scatters. */
    if (treev_flow_of(call->op) == TREEV_FROM_ROOT)
        treev_let_others_leave(call->ranks);
    treev_restart_stopwatch(&state->watch, &ballot.readings, start, treev_nanoseconds());
    if (!state->greeted)
        treev_note_tuning(state->tuning = ballot.tuning);
    state->greeted = true;
    if (ballot.cannot_create && !state->channel) {
        state->refusal = TREEV_IDUP;
        return MPI_SUCCESS;
    }

    const struct treev_thresholds thresholds = treev_thresholds_for(state, call->op);
    if (call->op != TREEV_COLLECT)
        treev_weigh(&ballot.stakes[call->op], ballot.load, &thresholds);
    const struct treev_evidence evidence = {
        state->calls - 1 - state->clock.age, __builtin_popcount(state->seen),
        propose(state, &ballot), state->channel != NULL, ballot.readings};
    treev_note_overhead(TREEV_AGREEING, state->watch.met - arrival,
                        is_clocked() ? treev_consult_clock(&state->clock, &evidence) : 0);
    if (!state->channel && (!state->proposals[TREEV_COLLECT] ||
                            (evidence.is_proposed && !(is_clocked() && state->clock.reason))))
        error = set_up(state, call);
    if (error == MPI_SUCCESS)
        treev_schedule(state);
    *any_invalid = ballot.invalid;
    return error;
}

/* MPI may compute when it connects ranks or sees memory mapped. The program is to find no
 * floating-point flag of that, nor to trap on one; feholdexcept would need libm. */
void treev_agree(void *agreement)
{
    struct treev_agreement *const it = agreement;
#ifdef __SSE__
    const unsigned control = _mm_getcsr();
    _mm_setcsr(control | _MM_MASK_MASK);
#endif
    it->error = agree(it->state, it->call, &it->any_invalid);
#ifdef __SSE__
    _mm_setcsr(control);
#endif
}
