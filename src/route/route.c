#include "route.h"

#include "agreement.h"
#include "data/process.h"
#include "ops/operation.h"
#include "report.h"
#include "stack.h"
#include "treev.h"

struct choice {
    enum treev_reason reason;
    int error; /* raised already; then the call takes no route */
    struct treev_state *state;
    bool is_timed, serves;
};

/* The reasons that a rank can see by itself, and that need no state. */
static inline enum treev_reason screen(enum treev_op op, bool by_name, MPI_Comm comm, int *ranks)
{
    const struct treev_settings *const settings = treev_settings();
    if (settings->mode == TREEV_MODE_OFF)
        return TREEV_SWITCHED_OFF;
    if (!by_name && !treev_is_named(settings, op))
        return TREEV_NOT_NAMED;
    if (comm == MPI_COMM_NULL || !comm)
        return TREEV_BAD_ARGUMENTS;
    *ranks = comm == MPI_COMM_WORLD ? treev_process.world_size : 0;
    if (!*ranks && PMPI_Comm_size(comm, ranks) != MPI_SUCCESS)
        return TREEV_BAD_ARGUMENTS;
    if (*ranks < 2 ||
        (settings->mode != TREEV_MODE_TREE && *ranks < treev_min_ranks(settings->min_ranks, op)))
        return TREEV_FEW_RANKS;
    return TREEV_NO_REASON;
}

TREEV_HOT bool treev_is_bypassed(enum treev_op op, MPI_Comm comm)
{
    int ranks = 0;
    return treev_process.loaded && !treev_process.settings.report &&
           screen(op, false, comm, &ranks);
}

/* An operation's first call brings the next agreement forward: at once where no clock has to be
 * asked, and otherwise to when it has been timed. Only the root's messages call for patience. */
static void notice_operation(struct treev_state *state, const struct treev_call *call)
{
    const int64_t soon = state->calls + TREEV_TIMED_CALLS * 9 / 8;
    if (!state->seen) {
        state->clock = treev_start_clock(call->ranks);
        for (int op = 0; op < TREEV_OP_COUNT; op++)
            state->proposals[op] = TREEV_TOO_EARLY;
        treev_schedule(state);
    }
    state->seen |= 1U << call->op;
    if (treev_process.settings.mode != TREEV_MODE_AUTO || call->op == TREEV_COLLECT) {
        state->first_watched = state->next_agreement = state->calls;
    } else if (soon < state->next_agreement &&
               (state->greeted || treev_flow_of(call->op) == TREEV_TO_ALL)) {
        state->next_agreement = soon;
        state->first_watched = soon - TREEV_TIMED_CALLS;
    }
}

static enum treev_reason agreed_route(const struct treev_state *state, enum treev_op op)
{
    if (state->refusal || state->proposals[op])
        return state->refusal ? state->refusal : state->proposals[op];
    if (treev_process.settings.mode == TREEV_MODE_AUTO && op != TREEV_COLLECT &&
        state->clock.reason)
        return state->clock.reason;
    return state->channel ? TREEV_NO_REASON : TREEV_NO_RESOURCES;
}

/* Every rank of an all-gather has the counts, so each call can be judged by itself. */
static enum treev_reason route_to_all(const struct treev_state *state,
                                      const struct treev_call *call)
{
    const struct treev_thresholds thresholds = treev_thresholds_for(state, call->op);
    if (state->channel->staging != TREEV_STAGED)
        return TREEV_NO_STAGE;
    return call->invalid ? TREEV_BAD_ARGUMENTS : treev_size_up(call->load, &thresholds);
}

static enum treev_reason follow_state(struct treev_state *state, struct treev_call *call,
                                      struct choice *choice)
{
    const enum treev_flow flow = treev_flow_of(call->op);
    state->calls++;
    if (!(state->seen >> call->op & 1))
        notice_operation(state, call);
    enum treev_reason reason = agreed_route(state, call->op);
    if (!reason)
        treev_prefetch_channel(state->channel);
    else if (state->calls < state->first_watched)
        return reason;

    const bool agrees = state->calls >= state->next_agreement;
    if (agrees || !reason || call->rank == call->root)
        treev_operations[call->op]->inspect(call, &state->last_type);
    if (agrees) {
        struct treev_agreement agreement = {state, call, false, MPI_SUCCESS};
        treev_run_with_room(treev_agree, &agreement);
        choice->error = agreement.error;
        /* Except in a gather, a rank with bad arguments cannot tell whether others rely on it. */
        reason = agreement.error || (agreement.any_invalid && flow != TREEV_TO_ROOT)
                     ? TREEV_BAD_ARGUMENTS
                     : agreed_route(state, call->op);
    }
    if (!reason && flow == TREEV_TO_ALL)
        reason = route_to_all(state, call);
    if (choice->error || state->calls < state->first_watched)
        return reason;

    choice->is_timed = treev_process.settings.mode == TREEV_MODE_AUTO;
    if (call->rank == call->root && call->op != TREEV_COLLECT && (choice->is_timed || !agrees)) {
        const struct treev_thresholds thresholds = treev_thresholds_for(state, call->op);
        choice->serves = treev_weigh(&state->stakes[call->op], call->load, &thresholds) && reason;
    }
    return reason;
}

/* Collective. For the tree, it also inspects the call. */
static enum treev_reason choose(struct treev_call *call, struct choice *choice)
{
    const enum treev_reason reason = screen(call->op, call->by_name, call->comm, &call->ranks);
    if (reason)
        return reason;
    struct treev_state *state = treev_find_state(call->comm);
    if (state) {
        call->rank = state->rank;
    } else {
        int inter = 0;
        PMPI_Comm_test_inter(call->comm, &inter);
        if (inter)
            return TREEV_INTERCOMM;
        PMPI_Comm_rank(call->comm, &call->rank);
    }
    if (treev_flow_of(call->op) == TREEV_TO_ALL)
        call->root = call->rank;
    if ((call->root < 0 || call->root >= call->ranks) &&
        (call->op != TREEV_COLLECT || call->root != TREEV_ANY_ROOT))
        return TREEV_BAD_ARGUMENTS;
    if (!state && !(state = treev_create_state(call->comm))) {
        /* Going native would leave the other ranks waiting for this one. */
        choice->error = treev_raise(call, MPI_ERR_NO_MEM);
        return TREEV_NO_RESOURCES;
    }
    choice->state = state;
    return state->refusal ? state->refusal : follow_state(state, call, choice);
}

static inline int run(struct treev_call *call, const struct choice *choice)
{
    if (choice->error)
        return choice->error;
    return choice->reason ? treev_operations[call->op]->native(call)
                          : treev_run_on_tree(choice->state->channel, call);
}

TREEV_HOT int treev_dispatch(struct treev_call *call)
{
    /* Before MPI_Init, let the native call be the one that complains. */
    if (!atomic_load_explicit(&treev_process.loaded, memory_order_relaxed) &&
        call->comm == MPI_COMM_WORLD && !treev_world_exists())
        return treev_operations[call->op]->native(call);

    /* A small call's time goes into cache and TLB misses, so let these overlap. */
    __builtin_prefetch(treev_operations[call->op]);
    __builtin_prefetch(call->all.counts);
    __builtin_prefetch(call->all.displs);
    __builtin_prefetch(call->all.base);
    __builtin_prefetch(call->own.base);
    const bool reported = treev_settings()->report;
    const int64_t arrival = reported ? treev_nanoseconds() : 0;
    struct choice choice = {.error = MPI_SUCCESS};
    choice.reason = choose(call, &choice);
    if (!reported && !choice.is_timed)
        return run(call, &choice);

    const int64_t entry = treev_nanoseconds();
    const int error = run(call, &choice);
    const int64_t exit = treev_nanoseconds();
    struct treev_state *const state = error ? NULL : choice.state; /* a handler may have freed it */
    if (state && choice.is_timed)
        treev_time_call(&state->watch, call->op, entry, exit,
                        call->rank == call->root ? &call->load : NULL, choice.serves);
    if (reported)
        treev_note_call(call, choice.reason, error, exit - arrival, exit - entry,
                        state && state->clock.phase == TREEV_TREE_KEPT ? state->clock.gain : 0);
    return error;
}

void treev_notice_idup(MPI_Comm comm)
{
    int ranks = 0, inter = 0;
    if (!treev_mpi_is("Open MPI"))
        return;
    treev_process.cannot_create_comm = true;
    if (screen(TREEV_ALLGATHER, true, comm, &ranks) ||
        PMPI_Comm_test_inter(comm, &inter) != MPI_SUCCESS || inter)
        return;
    struct treev_state *state = treev_find_state(comm);
    if ((state || (state = treev_create_state(comm))) && !state->channel)
        state->refusal = TREEV_IDUP;
}
