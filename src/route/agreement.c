/* Only the root knows the counts, so no rank can choose a route by itself. Roots weigh the calls
 * they see, and all ranks time them. At call numbers that all know, one small reduction puts that
 * together, and the verdict holds until the next. A stale route costs time, never correctness. */
#include "agreement.h"

#include "data/process.h"
#include "greeting.h"
#include "report.h"

#include <string.h>

_Static_assert((int)TREEV_CALL_TAGS > (int)TREEV_LONGEST_EPOCH, "tags would clash");

/* Each number becomes its maximum over the ranks. */
struct ballot {
    int64_t invalid, cannot_create, is_at_cap, has_gpu;
    int64_t debt, largest[TREEV_TO_ALL];
    struct treev_load load; /* of this call */
    struct treev_stakes stakes[TREEV_COLLECT];
    struct treev_readings readings;
    struct treev_tuning tuning; /* rank 0's */
};

enum { BALLOT_WORDS = sizeof(struct ballot) / sizeof(int64_t) };
_Static_assert((int)BALLOT_WORDS <= (int)TREEV_MOST_WORDS, "the board is too small");

/* Another thread's update may be lost, which does no harm. */
static void add_to_debt(int64_t time)
{
    treev_process.debt = treev_scale(treev_max(treev_process.debt + time, 0), 1, 1);
}

static bool is_clocked(void)
{
    return treev_process.settings.mode == TREEV_MODE_AUTO;
}

TREEV_HOT struct treev_thresholds treev_thresholds_for(const struct treev_state *state,
                                                       enum treev_op op)
{
    const bool forced = treev_process.settings.mode == TREEV_MODE_TREE;
    return (struct treev_thresholds){
        op,
        state->clock.ranks,
        forced ? 0 : treev_process.settings.min_ranks,
        forced ? TREEV_INFINITE : state->tuning.max_bytes,
        is_clocked() ? treev_shared_bytes(state->channel, state->tuning) : 0,
        treev_may_be_on_node(state->channel, state->tuning, state->site)};
}

void treev_schedule(struct treev_state *state)
{
    const struct treev_settings *const settings = &treev_process.settings;
    state->next_agreement = is_clocked() ? 1 + state->clock.age + state->clock.calls
                                         : treev_next_agreement(state->calls);
    state->first_watched = is_clocked() ? state->next_agreement - state->clock.timed : 0;
    state->end_of_routine = settings->report ? 0
                            : is_clocked()   ? state->first_watched
                                             : state->next_agreement;
    /* Without the clock a root weighs every call, unless the usual ones are sure to pass. */
    const bool weighs_all =
        settings->mode == TREEV_MODE_SIZES &&
        (settings->min_ranks != TREEV_AUTO || state->tuning.max_bytes != TREEV_AUTO);
    state->native_ops = state->express_ops = 0;
    for (enum treev_op op = 0; op < TREEV_COLLECT; op++)
        if (treev_agreed_route(state, op))
            state->native_ops |= is_clocked() ? state->seen & 1U << op : 0;
        else if (treev_is_on_node(state->channel) && treev_flow_of(op) != TREEV_TO_ALL &&
                 !weighs_all)
            state->express_ops |= 1U << op;
}

static int vote(struct treev_state *state, const struct treev_call *call, int64_t arrival,
                struct ballot *ballot)
{
    const struct treev_tuning no_say = {TREEV_AUTO, TREEV_AUTO, 0, 0, TREEV_AUTO};
    *ballot = (struct ballot){call->invalid,
                              treev_process.cannot_create_comm,
                              !treev_may_open_channel(),
                              treev_buffer_access() == TREEV_BY_MESSAGE,
                              treev_process.debt,
                              {state->largest[TREEV_TO_ROOT], state->largest[TREEV_FROM_ROOT]},
                              .readings = treev_read_stopwatch(
                                  &state->watch, state->calls - 1 - state->clock.age, arrival),
                              .tuning = call->rank == 0 ? state->tuning : no_say};
    if (call->rank == call->root)
        ballot->load = call->load;
    for (int op = 0; op < TREEV_COLLECT; op++) {
        ballot->stakes[op] = state->stakes[op];
        state->stakes[op] = (struct treev_stakes){0, 0, 0};
    }
    if (state->channel)
        return treev_maximise_on(state->channel, call, TREEV_AGREEMENT, ballot, BALLOT_WORDS);
    return treev_maximise((struct treev_waiter){call, TREEV_AGREEMENT, call->comm}, ballot,
                          BALLOT_WORDS);
}

/* Ranks that turn out not to share one node may be too few for an operation after all. */
static void exclude(struct treev_state *state)
{
    for (enum treev_op op = 0; op < TREEV_OP_COUNT; op++) {
        const struct treev_thresholds it = treev_thresholds_for(state, op);
        if (it.ranks < treev_min_ranks(it.min_ranks, op, it.is_on_node)) {
            state->excluded |= 1U << op;
            state->seen &= ~(1U << op);
            state->proposals[op] = TREEV_FEW_RANKS;
        }
    }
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
        if (treev_flow_of(op) == TREEV_TO_ALL && !treev_may_share(state->channel, state->tuning))
            *proposal = TREEV_NOT_SHARED;
        if (!*proposal && !state->channel && ballot->is_at_cap)
            *proposal = TREEV_NO_RESOURCES;
        any |= !*proposal && op != TREEV_COLLECT;
    }
    return any;
}

/* An operation without lanes stays native. With smaller ones than it wants, it is only slower. */
static int fit_lanes(struct treev_state *state, const struct treev_call *call,
                     const struct ballot *ballot)
{
    const struct treev_node *const node = &state->channel->node;
    int error = MPI_SUCCESS;
    for (enum treev_op op = 0; error == MPI_SUCCESS && op < TREEV_OP_COUNT; op++) {
        const enum treev_flow flow = treev_flow_of(op);
        if (flow == TREEV_TO_ALL || treev_agreed_route(state, op))
            continue;
        const int64_t block = treev_min(ballot->largest[flow], node->lanes[flow].limit);
        error = treev_grow_area(state->channel, call, flow, treev_ring_for(block));
        if (!node->areas[flow].capacity)
            state->proposals[op] = TREEV_NO_RESOURCES;
    }
    return treev_raise(call, error);
}

/* Gives the operations that are to take the tree what they need. */
static int set_up(struct treev_state *state, const struct treev_call *call,
                  const struct ballot *ballot, bool is_proposed)
{
    const bool is_new =
        !state->channel && (!state->proposals[TREEV_COLLECT] ||
                            (is_proposed && !(is_clocked() && state->clock.reason)));
    struct treev_channel *channel = state->channel;
    int error =
        is_new ? treev_open_channel(call, state->tuning, state->site, &channel) : MPI_SUCCESS;
    if (error != MPI_SUCCESS)
        return error;
    state->channel = channel;
    if (is_new && !channel)
        treev_postpone_tree(&state->clock);
    exclude(state); /* the channel may not be the one that was expected */
    propose(state, ballot);
    if (channel && channel->sharing == TREEV_SHARED && (error = fit_lanes(state, call, ballot)))
        return error;
    const int64_t now = treev_nanoseconds(), time = treev_elapsed(state->watch.start, now);
    state->watch.start = now;
    if (is_new) {
        add_to_debt(time);
        state->ledger.overhead += time;
        treev_note_set_up(time, channel);
    }
    return MPI_SUCCESS;
}

static void consult_clock(struct treev_state *state, const struct treev_evidence *evidence)
{
    const struct treev_clock before = state->clock;
    add_to_debt(-treev_consult_clock(&state->clock, evidence));
    treev_enter_epoch(&state->ledger, &before, &state->clock, evidence);
}

static int agree(struct treev_state *state, const struct treev_call *call, bool *any_invalid)
{
    struct treev_stopwatch *const watch = &state->watch;
    const int64_t arrival = treev_nanoseconds();
    struct ballot ballot;
    int error = MPI_SUCCESS;
    state->end_of_routine = 0;
    if (!state->greeted) {
        enum treev_reason refusal = TREEV_NO_REASON;
        if ((error = treev_greet(call, &refusal, &state->site.is_one_node)) != MPI_SUCCESS ||
            (state->refusal = refusal))
            return error;
        if (treev_may_be_on_node(NULL, state->tuning, state->site))
            memcpy(state->stakes, state->stakes_if_on_node, sizeof state->stakes);
        watch->took = treev_elapsed(arrival, treev_nanoseconds());
    }
    const int64_t start = state->greeted ? arrival : treev_nanoseconds();
    if ((error = vote(state, call, arrival, &ballot)) != MPI_SUCCESS)
        return state->channel ? treev_raise(call, error) : error;
    /* A root that left first would bury the others' last round under its native scatters. */
    if (treev_flow_of(call->op) == TREEV_FROM_ROOT &&
        !(state->channel && treev_is_on_node(state->channel)))
        treev_let_others_leave(call->ranks);
    treev_restart_stopwatch(watch, &ballot.readings, start, treev_nanoseconds());
    treev_note_agreement(treev_elapsed(arrival, watch->start));
    if (!state->greeted)
        treev_note_tuning(state->tuning = ballot.tuning);
    state->greeted = true;
    state->site.may_create_comm = !ballot.cannot_create;
    if (ballot.has_gpu)
        state->refusal = TREEV_GPU;
    else if (ballot.cannot_create && !state->channel &&
             !treev_may_be_on_node(NULL, state->tuning, state->site))
        state->refusal = TREEV_IDUP;
    if (state->refusal)
        return MPI_SUCCESS;

    exclude(state);
    const struct treev_thresholds thresholds = treev_thresholds_for(state, call->op);
    if (call->op != TREEV_COLLECT)
        treev_weigh(&ballot.stakes[call->op], ballot.load, &thresholds);
    const struct treev_evidence evidence = {state->calls - 1 - state->clock.age,
                                            propose(state, &ballot), state->channel != NULL,
                                            ballot.debt, ballot.readings};
    if (is_clocked())
        consult_clock(state, &evidence);
    if ((error = set_up(state, call, &ballot, evidence.is_proposed)) != MPI_SUCCESS)
        return error;
    treev_schedule(state);
    *any_invalid = ballot.invalid;
    return MPI_SUCCESS;
}

void treev_agree(void *agreement)
{
    struct treev_agreement *const it = agreement;
    it->error = agree(it->state, it->call, &it->any_invalid);
}
