#include "route.h"

#include "agreement.h"
#include "data/process.h"
#include "data/stack.h"
#include "ops/operation.h"
#include "report.h"
#include "treev.h"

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
    if (*ranks < 2 || (settings->mode != TREEV_MODE_TREE &&
                       *ranks < treev_min_ranks(settings->min_ranks, op, TREEV_CAN_SHARE)))
        return TREEV_FEW_RANKS;
    return TREEV_NO_REASON;
}

/* An operation's first call brings the next agreement forward, to now if no clock has to be asked.
 */
static void notice_operation(struct treev_state *state, enum treev_op op, int ranks)
{
    state->seen |= 1U << op;
    state->clock.ranks = ranks;
    treev_expect_operation(&state->clock, state->calls - 1 - state->clock.age);
    treev_schedule(state);
    if (treev_process.settings.mode != TREEV_MODE_AUTO || op == TREEV_COLLECT)
        state->end_of_routine = state->first_watched = state->next_agreement = state->calls;
}

static enum treev_reason make_state(MPI_Comm comm, struct treev_choice *choice)
{
    int inter = 0;
    PMPI_Comm_test_inter(comm, &inter);
    if (inter)
        return TREEV_INTERCOMM;
    if ((choice->state = treev_create_state(comm)))
        return TREEV_NO_REASON;
    choice->error = MPI_ERR_NO_MEM; /* going native would leave the other ranks waiting */
    return TREEV_NO_RESOURCES;
}

TREEV_HOT bool treev_look_up(enum treev_op op, bool by_name, MPI_Comm comm,
                             struct treev_state *known, struct treev_choice *choice)
{
    *choice = (struct treev_choice){.reason = TREEV_BAD_ARGUMENTS};
    /* Before MPI_Init, let the native call be the one that complains. */
    if (!atomic_load_explicit(&treev_process.loaded, memory_order_relaxed) &&
        comm == MPI_COMM_WORLD && !treev_world_exists())
        return true;
    choice->reason = screen(op, by_name, comm, &choice->ranks);
    if (!choice->reason && !(choice->state = known ? known : treev_find_state(comm)))
        choice->reason = make_state(comm, choice);
    struct treev_state *const state = choice->state;
    if (state && state->excluded >> op & 1) {
        *choice = (struct treev_choice){.reason = TREEV_FEW_RANKS};
    } else if (state) {
        state->calls++;
        if (!(state->seen >> op & 1))
            notice_operation(state, op, choice->ranks);
        choice->reason = treev_agreed_route(state, op);
        if (state->refusal || (choice->reason && state->calls < state->first_watched))
            choice->state = NULL;
    }
    return !choice->state && !choice->error && !treev_process.settings.report;
}

static inline void inspect(struct treev_state *state, struct treev_call *call)
{
    int64_t *const largest = &state->largest[treev_flow_of(call->op)];
    treev_operations[call->op]->inspect(call, &state->last_type);
    *largest = treev_max(*largest, call->load.largest);
}

/* Collective. For a call that is to take the tree, or to be watched. */
static enum treev_reason follow_state(struct treev_call *call, struct treev_choice *choice)
{
    struct treev_state *const state = choice->state;
    const enum treev_flow flow = treev_flow_of(call->op);
    enum treev_reason reason = choice->reason;
    call->rank = state->rank;
    if (flow == TREEV_TO_ALL)
        call->root = call->rank;
    else if ((call->root < 0 || call->root >= call->ranks) &&
             (call->op != TREEV_COLLECT || call->root != TREEV_ANY_ROOT))
        return TREEV_BAD_ARGUMENTS;

    const bool agrees = state->calls >= state->next_agreement;
    if (agrees || call->rank == call->root)
        inspect(state, call);
    if (agrees) {
        struct treev_agreement agreement = {state, call, false, MPI_SUCCESS};
        treev_run_with_room(treev_agree, &agreement);
        choice->error = agreement.error;
        /* Except in a gather, a rank with bad arguments cannot tell whether others rely on it. */
        reason = agreement.error || (agreement.any_invalid && flow != TREEV_TO_ROOT)
                     ? TREEV_BAD_ARGUMENTS
                     : treev_agreed_route(state, call->op);
    }
    if (!reason && flow == TREEV_TO_ALL) { /* every rank has the counts */
        const struct treev_thresholds thresholds = treev_thresholds_for(state, call->op);
        call->objection = treev_size_up(call->load, &thresholds);
    }
    if (choice->error || state->calls < state->first_watched)
        return reason;

    choice->is_timed = treev_process.settings.mode == TREEV_MODE_AUTO;
    if (call->rank == call->root && call->op != TREEV_COLLECT && (choice->is_timed || !agrees)) {
        struct treev_thresholds thresholds = treev_thresholds_for(state, call->op);
        treev_weigh(&state->stakes[call->op], call->load, &thresholds);
        thresholds.is_on_node = true;
        if (!state->greeted)
            treev_weigh(&state->stakes_if_on_node[call->op], call->load, &thresholds);
    }
    return reason;
}

static inline int run(struct treev_call *call, struct treev_choice *choice)
{
    if (choice->error)
        return choice->error;
    struct treev_state *const state = choice->state;
    if (choice->reason || !state)
        return treev_operations[call->op]->native(call);
    if (state->express_ops >> call->op & 1 && state->last_type.plain &&
        treev_express(state->channel, call, &state->last_type))
        return MPI_SUCCESS;
    if (!call->inspected)
        inspect(state, call);
    return treev_run(state->channel, call, &choice->reason);
}

TREEV_HOT int treev_dispatch(struct treev_call *call, struct treev_choice *choice)
{
    const bool reported = treev_process.settings.report;
    const int64_t arrival = reported ? treev_nanoseconds() : 0;
    call->ranks = choice->ranks;
    if (choice->error) {
        PMPI_Comm_rank(call->comm, &call->rank);
        treev_raise(call, choice->error);
    }
    if (choice->state)
        choice->reason = follow_state(call, choice);
    if (!reported && !choice->is_timed)
        return run(call, choice);

    const int64_t entry = treev_nanoseconds();
    const int error = run(call, choice);
    const int64_t exit = treev_nanoseconds();
    struct treev_state *const state =
        error ? NULL : choice->state; /* a handler may have freed it */
    if (state && choice->is_timed)
        treev_time_call(&state->watch, call->op, entry, exit);
    if (reported)
        treev_note_call(call, choice->reason, error, exit - arrival, exit - entry,
                        state ? &state->ledger : NULL);
    return error;
}

void treev_notice_idup(MPI_Comm comm)
{
    struct treev_choice choice = {.state = NULL};
    if (!treev_mpi_is("Open MPI"))
        return;
    treev_process.cannot_create_comm = true;
    if (!screen(TREEV_ALLGATHER, true, comm, &choice.ranks) &&
        !(choice.state = treev_find_state(comm)))
        make_state(comm, &choice);
    if (choice.state && !choice.state->channel) {
        choice.state->refusal = TREEV_IDUP;
        choice.state->end_of_routine = 0;
    }
}
