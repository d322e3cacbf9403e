/* Only the root knows the counts, so no rank can choose a route by itself. Roots score the calls
 * they see, and between nodes all ranks time them. At call numbers that all know, one small
 * reduction puts that together, and the verdict holds until the next. A stale route costs time,
 * never correctness. An operation with nothing left to decide is settled, and needs no more. */
#include "route.h"

_Static_assert((int)TREEV_CALL_TAGS > (int)TREEV_LONGEST_EPOCH, "tags would clash");

/* The longest epochs without the clock: in the modes that decide from the first call, and on one
 * node, where a reduction takes as long as a hundred calls. */
enum { FORCED_PERIOD = 128, NODE_PERIOD = 1024 };

/* What a rank has found since the last agreement, and then what all have: see treev_combine. */
struct findings {
    int64_t empty_blocks;
    int64_t op, negated_op, calls, has_seen[TREEV_OP_COUNT];
    int64_t cannot_create_comm, lacks_team, wasted_set_ups;
    struct treev_score scores[TREEV_COLLECT];
    struct treev_readings readings;
};

static bool is_open(const struct treev_state *state, enum treev_op op)
{
    return !(state->settled_ops >> op & 1);
}

static void settle(struct treev_state *state, enum treev_op op, enum treev_reason reason)
{
    state->routes[op] = reason;
    state->settled_ops |= 1U << op;
    state->short_ops |= (unsigned)(!reason && !treev_process.settings.report) << op;
}

void treev_refuse(struct treev_state *state, enum treev_reason reason)
{
    for (enum treev_op op = 0; op < TREEV_OP_COUNT; op++)
        settle(state, op, reason);
}

/* No verdict covers a new operation, so the next agreement comes sooner. */
void treev_notice_operation(struct treev_state *state, enum treev_op op, int64_t calls)
{
    state->seen_ops |= 1U << op;
    if (treev_is_clocked(state)) {
        treev_expect_operation(&state->clock, calls);
        state->epoch = state->clock.calls;
        state->watched = state->clock.timed;
    }
    if (state->routes[op] &&
        (treev_process.settings.mode != TREEV_MODE_AUTO || op == TREEV_COLLECT))
        state->epoch = 0;
}

void treev_score_call(struct treev_state *state, struct treev_call *call)
{
    const struct treev_thresholds thresholds = treev_thresholds_for(state, call->op);
    treev_inspect(call, &state->types);
    if (treev_has_all(call) || (call->load.is_on_device && call->op != TREEV_COLLECT))
        treev_weigh(&state->scores[call->op], call->load, &thresholds);
}

static int greet(struct treev_state *state, const struct treev_call *call)
{
    const int64_t start = treev_nanoseconds();
    const int error = treev_greet(call, &state->greeting);
    if (error != MPI_SUCCESS)
        return error;
    state->is_greeted = true;
    state->layout = treev_layout_of(NULL, &state->greeting);
    state->watch.took = treev_elapsed(start, treev_nanoseconds());
    if (state->layout == TREEV_ONE_NODE) /* the calls so far were scored as between nodes */
        memset(state->scores, 0, sizeof state->scores);
    if (state->greeting.refusal)
        treev_refuse(state, state->greeting.refusal);
    return MPI_SUCCESS;
}

static int combine(struct treev_state *state, const struct treev_call *call, int64_t arrival,
                   const struct treev_team *spare, struct findings *found)
{
    *found = (struct findings){TREEV_SUM + state->empty_blocks,
                               call->op,
                               -(int64_t)call->op,
                               state->calls - 1,
                               .cannot_create_comm = treev_process.cannot_create_comm,
                               .lacks_team = !spare,
                               .wasted_set_ups = treev_process.wasted_set_ups,
                               .readings =
                                   treev_read_stopwatch(&state->watch, state->calls - 1, arrival)};
    for (enum treev_op op = 0; op < TREEV_OP_COUNT; op++)
        found->has_seen[op] = state->seen_ops >> op & 1;
    memcpy(found->scores, state->scores, sizeof found->scores);
    memset(state->scores, 0, sizeof state->scores);
    state->empty_blocks = 0;
    const int64_t start = treev_nanoseconds();
    const int error = treev_combine(
        (struct treev_waiter){call, TREEV_AGREEMENT, state->team ? state->team->comm : call->comm},
        found, sizeof *found);
    if (error != MPI_SUCCESS)
        return state->team ? treev_raise(call, error) : error;
    treev_restart_stopwatch(&state->watch, &found->readings, start, treev_nanoseconds());
    treev_note_agreement(treev_elapsed(arrival, state->watch.start), state->greeting.tuning);
    return MPI_SUCCESS;
}

/* Ranks that are out of step would change their route in different calls, and mix those calls up.
 * Nobody skips an all-gather. */
static bool is_frozen(const struct treev_state *state, enum treev_op op)
{
    return state->is_out_of_step && treev_flow_of(op) != TREEV_TO_ALL;
}

/* Returns whether the thresholds give any of MPI's operations that has been seen to treev. */
static bool propose(struct treev_state *state, const struct findings *found)
{
    bool any = false;
    for (enum treev_op op = 0; op < TREEV_OP_COUNT; op++) {
        const struct treev_thresholds thresholds = treev_thresholds_for(state, op);
        enum treev_reason *const proposal = &state->proposals[op];
        const enum treev_reason lasting = treev_rule_out(&thresholds);
        state->seen_ops |= (unsigned)found->has_seen[op] << op;
        if (is_open(state, op) && (lasting || (is_frozen(state, op) && state->routes[op])))
            settle(state, op, lasting ? lasting : TREEV_OUT_OF_STEP);
        *proposal = treev_needs_score(&thresholds) ? treev_verdict(found->scores[op], *proposal)
                                                   : TREEV_NO_REASON;
        any |= is_open(state, op) && found->has_seen[op] && !*proposal && op != TREEV_COLLECT;
    }
    return any;
}

/* The memory for a team is taken ahead of each agreement, so that all learn whether all have it. */
static int set_up(struct treev_state *state, struct treev_call *call, const struct findings *found,
                  struct treev_team **spare)
{
    const bool has_succeeded = treev_set_up(*spare, call, &state->greeting);
    if (call->error != MPI_SUCCESS)
        return treev_raise(call, call->error);
    if (has_succeeded) {
        state->team = *spare;
        *spare = NULL;
    }
    const int64_t now = treev_nanoseconds(), time = treev_elapsed(state->watch.start, now);
    treev_note_set_up(time, state->team);
    state->repayment = treev_scale(TREEV_REPAYMENT * time, found->calls, found->readings.span);
    state->watch.start = now;
    state->layout = treev_layout_of(state->team, &state->greeting);
    return MPI_SUCCESS;
}

/* `veto` is for all that the thresholds propose. */
static void begin_epoch(struct treev_state *state, enum treev_op current, enum treev_reason veto)
{
    const int64_t period = treev_process.settings.mode != TREEV_MODE_AUTO ? FORCED_PERIOD
                           : state->team                                  ? NODE_PERIOD
                                                                          : TREEV_LONGEST_EPOCH;
    const int64_t calls = treev_next_agreement(state->age + 1, period) - (state->age + 1);
    bool has_score = false;
    for (enum treev_op op = 0; op < TREEV_OP_COUNT; op++) {
        const struct treev_thresholds thresholds = treev_thresholds_for(state, op);
        enum treev_reason *const route = &state->routes[op];
        if (!is_open(state, op) || is_frozen(state, op))
            continue;
        *route = state->proposals[op] ? state->proposals[op] : op == TREEV_COLLECT ? 0 : veto;
        if (!*route && !state->team)
            *route = op == TREEV_COLLECT && op != current ? TREEV_TOO_EARLY : TREEV_NO_RESOURCES;
        /* The tree's tags need agreements even where nothing is decided. */
        if (treev_needs_score(&thresholds))
            has_score = true;
        else if (!*route && state->layout == TREEV_ONE_NODE)
            settle(state, op, TREEV_NO_REASON);
    }
    state->epoch = treev_is_clocked(state) ? state->clock.calls : calls;
    state->watched = treev_is_clocked(state) ? state->clock.timed : has_score ? calls : 0;
    state->calls = is_open(state, current);
    state->all_gathers = treev_flow_of(current) == TREEV_TO_ALL ? state->calls : 0;
    state->rooted_in_a_row = state->calls - state->all_gathers;
}

static int agree(struct treev_state *state, struct treev_call *call, struct treev_team **spare)
{
    const int64_t arrival = treev_nanoseconds();
    struct findings found;
    int error = state->is_greeted ? MPI_SUCCESS : greet(state, call);
    if (error != MPI_SUCCESS || state->greeting.refusal)
        return error;
    treev_score_call(state, call);
    if (!state->team)
        *spare = treev_allocate_team(call->ranks, state->greeting.tuning);
    if ((error = combine(state, call, arrival, *spare, &found)) != MPI_SUCCESS)
        return error;
    if (found.cannot_create_comm && !state->team) {
        treev_refuse(state, TREEV_IDUP);
        return MPI_SUCCESS;
    }
    state->age += found.calls;
    state->is_out_of_step |= found.empty_blocks > TREEV_SUM || found.op != -found.negated_op;

    const bool is_proposed = propose(state, &found);
    const bool is_early = !state->team && treev_process.settings.mode == TREEV_MODE_AUTO &&
                          call->comm != MPI_COMM_WORLD &&
                          treev_is_early((int)found.wasted_set_ups, call->ranks, state->age);
    enum treev_reason veto = is_early ? TREEV_TOO_EARLY : TREEV_NO_REASON;
    if (treev_is_clocked(state)) {
        treev_consult_clock(&state->clock,
                            &(struct treev_evidence){found.calls, is_proposed, state->team != NULL,
                                                     is_early, found.readings});
        veto = state->clock.reason;
    }
    const bool collects = found.has_seen[TREEV_COLLECT] && is_open(state, TREEV_COLLECT);
    if (!state->team && (collects || (is_proposed && !veto))) {
        if (!found.lacks_team && (error = set_up(state, call, &found, spare)) != MPI_SUCCESS)
            return error;
        if (!state->team)
            treev_postpone_tree(&state->clock);
        veto = treev_is_clocked(state) ? state->clock.reason : TREEV_NO_REASON;
        propose(state, &found); /* the layout may not be the one that was expected */
    }
    begin_epoch(state, call->op, veto);
    return MPI_SUCCESS;
}

void treev_agree(void *agreement)
{
    struct treev_agreement *const it = agreement;
    struct treev_team *spare = NULL;
    it->error = agree(it->state, it->call, &spare);
    treev_free_team(spare);
}
