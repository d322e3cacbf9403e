#include "life.h"

#include "agreement.h"
#include "base/nanoseconds.h"
#include "call/errors.h"
#include "call/tags.h"
#include "comm/membership.h"
#include "process/stack.h"
#include "report/calls.h"
#include "rule/schedule.h"

_Static_assert((int)TREEV_CALL_TAGS > (int)TREEV_LONGEST_EPOCH, "tags would clash");

/* The longest epochs without the clock. Longer ones cost less, and follow the sizes later. */
enum {
    FORCED_PERIOD = 128,   /* in the modes that decide from the first call */
    ONE_NODE_PERIOD = 1024 /* where a reduction takes as long as a hundred calls */
};

static bool is_automatic(void)
{
    return treev_process.settings.mode == TREEV_MODE_AUTO;
}

/* The layout is a guess until the greeting, and a better one until the set-up. */
static void update_layout(struct treev_state *state)
{
    const struct treev_tuning tuning = state->greeting.tuning;
    state->layout = treev_layout_of(state->team, &state->greeting);
    const struct treev_situation situation = {.ranks = state->ranks,
                                              .layout = state->layout,
                                              .mode = (enum treev_mode)treev_process.settings.mode,
                                              .min_ranks = treev_process.settings.min_ranks,
                                              .max_bytes = tuning.max_bytes,
                                              .shared_bytes = tuning.shared_bytes,
                                              .lane_bytes = treev_largest_between_nodes(tuning)};
    for (enum treev_op op = 0; op <= TREEV_COLLECT; op++)
        state->records[op].thresholds = treev_thresholds_for(op, &situation);
}

void treev_begin_life(struct treev_state *state)
{
    state->life = TREEV_COUNTING;
    state->greeting.tuning = treev_process.settings.tuning;
    state->clock = treev_new_clock(treev_patience(state->ranks, state->comm == MPI_COMM_WORLD));
    for (enum treev_op op = 0; op <= TREEV_COLLECT; op++) {
        state->records[op].route = TREEV_TOO_EARLY;
        state->records[op].proposal = TREEV_TOO_EARLY;
    }
    update_layout(state);
}

bool treev_has_short_path(const struct treev_state *state, enum treev_op op)
{
    if (state->layout != TREEV_ONE_NODE || op == TREEV_COLLECT)
        return false;
    return !treev_is_allgather(op) || treev_has_no_limit(&state->records[op].thresholds);
}

/* The report has to see every call, so with it there are none. */
static enum treev_shortcut shortcut_for(const struct treev_state *state, enum treev_op op)
{
    const struct treev_record *const record = &state->records[op];
    if (treev_process.settings.report || record->standing == TREEV_UNUSED)
        return TREEV_NO_SHORTCUT;
    if (record->standing == TREEV_OPEN)
        return record->route ? TREEV_TRY_COUNTING : TREEV_NO_SHORTCUT;
    if (record->route)
        return TREEV_GO_NATIVE;
    return treev_has_short_path(state, op) ? TREEV_TRY_SHORT_PATH : TREEV_NO_SHORTCUT;
}

static void choose_shortcuts(struct treev_state *state)
{
    for (enum treev_op op = 0; op < TREEV_COLLECT; op++)
        state->records[op].shortcut = shortcut_for(state, op);
}

/* No verdict covers a new operation, so the next agreement comes sooner. Where the user or
 * treev_collect asks for treev's route from the start, it comes at once. */
void treev_open_operation(struct treev_state *state, enum treev_op op)
{
    struct treev_record *const record = &state->records[op];
    record->standing = TREEV_OPEN;
    if (treev_is_clocked(state)) {
        treev_expect_operation(&state->clock, state->tally.calls);
        state->epoch = state->clock.epoch;
    }
    if (record->route && (!is_automatic() || op == TREEV_COLLECT))
        state->epoch.calls = 0;
    choose_shortcuts(state);
}

void treev_score_call(struct treev_state *state, const struct treev_call *call)
{
    struct treev_record *const record = &state->records[call->op];
    if (treev_has_all(call) && record->thresholds.is_scored)
        treev_add_to_score(&record->score, call->op, call->ranks, call->load, &record->thresholds);
}

static void settle(struct treev_state *state, enum treev_op op, enum treev_reason route)
{
    state->records[op].standing = TREEV_SETTLED;
    state->records[op].route = route;
}

void treev_refuse(struct treev_state *state, enum treev_reason reason)
{
    state->life = TREEV_REFUSED;
    for (enum treev_op op = 0; op <= TREEV_COLLECT; op++)
        settle(state, op, reason);
    choose_shortcuts(state);
}

/* The end of one epoch. */
struct meeting {
    struct treev_state *state;
    struct treev_call *call;
    int64_t arrival;
    struct treev_team
        *spare; /* memory for a team, taken early so that all learn whether all have it */
    struct treev_findings found;
    int error;
};

static void greet(struct meeting *meeting)
{
    struct treev_state *const state = meeting->state;
    state->greeting.refusal = treev_check_membership(state->comm, state->ranks);
    const int64_t start = treev_nanoseconds();
    if (!state->greeting.refusal)
        meeting->error = treev_greet(meeting->call, &state->greeting);
    if (meeting->error != MPI_SUCCESS)
        return;
    if (state->greeting.refusal) {
        treev_refuse(state, state->greeting.refusal);
        return;
    }
    state->life = TREEV_GREETED;
    state->watch.took = treev_elapsed(start, treev_nanoseconds());
    update_layout(state);
    /* The calls so far were scored as between nodes. */
    for (enum treev_op op = 0; op <= TREEV_COLLECT && state->layout == TREEV_ONE_NODE; op++)
        state->records[op].score = (struct treev_score){.won = 0};
}

/* The call that the ranks are in is scored too, so that even the first has a score. */
static void agree(struct meeting *meeting)
{
    struct treev_state *const state = meeting->state;
    struct treev_findings *const found = &meeting->found;
    treev_score_call(state, meeting->call);
    if (state->life == TREEV_GREETED)
        meeting->spare = treev_allocate_team(state->ranks, state->greeting.tuning);
    meeting->error = treev_agree(state, meeting->call, meeting->arrival, meeting->spare, found);
    if (meeting->error != MPI_SUCCESS)
        return;
    treev_note_agreement(state, treev_elapsed(meeting->arrival, state->watch.start));
    state->age += found->most_calls;
    state->is_out_of_step |= treev_are_out_of_step(found);
    for (enum treev_op op = 0; op <= TREEV_COLLECT; op++)
        if (found->is_used[op] && state->records[op].standing == TREEV_UNUSED)
            state->records[op].standing = TREEV_OPEN;
    if (found->obstacle)
        treev_refuse(state, (enum treev_reason)found->obstacle);
}

/* Ranks that are out of step would change their route in different calls, and mix those calls up.
 * Nobody skips an all-gather. */
static bool is_frozen(const struct treev_state *state, enum treev_op op)
{
    return state->is_out_of_step && !treev_is_allgather(op);
}

/* Lets the thresholds have their say on each operation. */
static void propose(struct meeting *meeting)
{
    struct treev_state *const state = meeting->state;
    for (enum treev_op op = 0; op <= TREEV_COLLECT; op++) {
        struct treev_record *const record = &state->records[op];
        if (record->standing == TREEV_SETTLED)
            continue;
        if (record->thresholds.ruled_out)
            settle(state, op, record->thresholds.ruled_out);
        else if (is_frozen(state, op) && record->route)
            settle(state, op, TREEV_OUT_OF_STEP);
        else if (record->thresholds.is_scored)
            record->proposal = treev_proposal_of(meeting->found.scores[op], record->proposal);
        else
            record->proposal = TREEV_NO_REASON;
    }
}

static bool is_any_proposed(const struct treev_state *state)
{
    for (enum treev_op op = 0; op < TREEV_COLLECT; op++)
        if (state->records[op].standing == TREEV_OPEN && !state->records[op].proposal)
            return true;
    return false;
}

static bool is_early_for_set_up(const struct meeting *meeting)
{
    const struct treev_state *const state = meeting->state;
    if (state->life == TREEV_HAS_TEAM || !is_automatic() || state->comm == MPI_COMM_WORLD)
        return false;
    return treev_is_early((int)meeting->found.wasted_set_ups, state->ranks, state->age);
}

static void consult_clock(struct meeting *meeting)
{
    struct treev_state *const state = meeting->state;
    const struct treev_evidence evidence = {.calls = meeting->found.most_calls,
                                            .is_proposed = is_any_proposed(state),
                                            .is_set_up = state->life == TREEV_HAS_TEAM,
                                            .is_early = is_early_for_set_up(meeting),
                                            .readings = meeting->found.readings};
    treev_advance_clock(&state->clock, &evidence);
}

/* Why the operations that the thresholds propose stay native all the same, if they do. */
static enum treev_reason veto_of(const struct meeting *meeting)
{
    if (treev_is_clocked(meeting->state))
        return meeting->state->clock.route;
    return is_early_for_set_up(meeting) ? TREEV_TOO_EARLY : TREEV_NO_REASON;
}

/* treev_collect has no native call that is worth timing. */
static bool wants_team(const struct meeting *meeting)
{
    const struct treev_state *const state = meeting->state;
    if (state->records[TREEV_COLLECT].standing == TREEV_OPEN)
        return true;
    return is_any_proposed(state) && !veto_of(meeting);
}

static void adopt_team(struct meeting *meeting, int64_t set_up_time)
{
    struct treev_state *const state = meeting->state;
    const struct treev_findings *const found = &meeting->found;
    state->life = TREEV_HAS_TEAM;
    state->team = meeting->spare;
    meeting->spare = NULL;
    state->calls_to_repay =
        treev_calls_to_repay(set_up_time, found->most_calls, found->readings.longest_span);
    update_layout(state);
    propose(meeting); /* the layout may not be the one that was expected */
}

static void set_up(struct meeting *meeting)
{
    struct treev_state *const state = meeting->state;
    struct treev_call *const call = meeting->call;
    if (meeting->found.lacks_memory) {
        treev_postpone_tree(&state->clock);
        return;
    }
    const bool has_succeeded = treev_set_up(meeting->spare, call, &state->greeting);
    if (call->error != MPI_SUCCESS) {
        meeting->error = treev_raise(call, call->error);
        return;
    }
    const int64_t now = treev_nanoseconds();
    const int64_t set_up_time = treev_elapsed(state->watch.start, now);
    state->watch.start = now;
    if (has_succeeded)
        adopt_team(meeting, set_up_time);
    else
        treev_postpone_tree(&state->clock);
    treev_note_set_up(state, set_up_time);
}

static enum treev_reason route_for(const struct meeting *meeting, enum treev_op op)
{
    const struct treev_state *const state = meeting->state;
    const struct treev_record *const record = &state->records[op];
    if (record->proposal)
        return record->proposal;
    if (op != TREEV_COLLECT && veto_of(meeting))
        return veto_of(meeting);
    if (state->life == TREEV_HAS_TEAM)
        return TREEV_NO_REASON;
    return record->standing == TREEV_OPEN ? TREEV_NO_RESOURCES : TREEV_TOO_EARLY;
}

/* On one node, a route that no score can change is final. The tree's tags always need agreements.
 */
static void set_routes(struct meeting *meeting)
{
    struct treev_state *const state = meeting->state;
    for (enum treev_op op = 0; op <= TREEV_COLLECT; op++) {
        struct treev_record *const record = &state->records[op];
        if (record->standing == TREEV_SETTLED || is_frozen(state, op))
            continue;
        record->route = route_for(meeting, op);
        if (!record->route && !record->thresholds.is_scored && state->layout == TREEV_ONE_NODE)
            settle(state, op, TREEV_NO_REASON);
    }
}

static bool is_any_scored(const struct treev_state *state)
{
    for (enum treev_op op = 0; op < TREEV_COLLECT; op++)
        if (state->records[op].thresholds.is_scored)
            return true;
    return false;
}

static struct treev_epoch next_epoch(const struct treev_state *state)
{
    if (treev_is_clocked(state))
        return state->clock.epoch;
    int64_t period = FORCED_PERIOD;
    if (is_automatic())
        period = state->life == TREEV_HAS_TEAM ? ONE_NODE_PERIOD : TREEV_LONGEST_EPOCH;
    const int64_t this_call = state->age + 1;
    const int64_t calls = treev_next_agreement(this_call, period) - this_call;
    return (struct treev_epoch){.calls = calls, .watched = is_any_scored(state) ? calls : 0};
}

/* After an error the state may be gone. */
static bool goes_on(const struct meeting *meeting)
{
    return meeting->error == MPI_SUCCESS && meeting->state->life != TREEV_REFUSED;
}

/* The ranks have counted their calls, and here they do all the rest. */
static void meet(void *context)
{
    struct meeting *const meeting = context;
    struct treev_state *const state = meeting->state;
    if (state->life == TREEV_COUNTING)
        greet(meeting);
    if (goes_on(meeting))
        agree(meeting);
    if (!goes_on(meeting))
        return;
    propose(meeting);
    if (treev_is_clocked(state))
        consult_clock(meeting);
    if (state->life == TREEV_GREETED && wants_team(meeting))
        set_up(meeting);
    if (!goes_on(meeting))
        return;
    set_routes(meeting);
    choose_shortcuts(state);
    state->epoch = next_epoch(state);
}

int treev_end_epoch(struct treev_state *state, struct treev_call *call)
{
    struct meeting meeting = {.state = state, .call = call, .arrival = treev_nanoseconds()};
    treev_run_with_room(meet, &meeting);
    treev_free_team(meeting.spare);
    return meeting.error;
}
