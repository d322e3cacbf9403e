#include "route.h"

#include "ops/ops.h"
#include "treev.h"

/* A call's route, as far as it is known. */
struct choice {
    enum treev_reason reason;
    struct treev_state *state; /* NULL if the reason needs none */
    int error;                 /* it has been raised, and the call takes no route */
    bool is_timed;
};

/* The reasons that a rank can see by itself, and that need no state. */
static inline enum treev_reason screen(enum treev_op op, bool by_name, MPI_Comm comm, int ranks)
{
    const struct treev_settings *const settings = treev_settings();
    if (settings->mode == TREEV_MODE_OFF)
        return TREEV_SWITCHED_OFF;
    if (!by_name && !treev_is_named(settings, op))
        return TREEV_NOT_NAMED;
    if (comm == MPI_COMM_NULL || !comm || (!ranks && PMPI_Comm_size(comm, &ranks) != MPI_SUCCESS))
        return TREEV_BAD_ARGUMENTS;
    if (ranks < 2)
        return TREEV_ONE_RANK;
    if (settings->mode == TREEV_MODE_TREE)
        return TREEV_NO_REASON;
    if (TREEV_IS_SIMULATED && settings->min_ranks == TREEV_AUTO && ranks < TREEV_TREE_RANKS)
        return TREEV_FEW_UNSHARED;
    return ranks < settings->min_ranks ? TREEV_FEW_RANKS : TREEV_NO_REASON;
}

static inline struct choice look_up(enum treev_op op, bool by_name, MPI_Comm comm,
                                    struct treev_state *known)
{
    const enum treev_reason reason = screen(op, by_name, comm, known ? known->ranks : 0);
    int inter = 0;
    if (reason || known || (known = treev_find_state(comm)))
        return (struct choice){reason, .state = reason ? NULL : known};
    PMPI_Comm_test_inter(comm, &inter);
    if (inter)
        return (struct choice){.reason = TREEV_INTERCOMM};
    known = treev_create_state(comm);
    return (struct choice){known ? TREEV_NO_REASON : TREEV_NO_RESOURCES, .state = known};
}

/* Collective. */
static inline void choose(struct treev_call *call, struct choice *choice)
{
    struct treev_state *const state = choice->state;
    call->rank = state->rank;
    call->ranks = state->ranks;
    if (treev_flow_of(call->op) == TREEV_TO_ALL)
        call->root = call->rank;
    const bool is_open = !(state->settled_ops >> call->op & 1);
    int64_t number = is_open ? treev_number_call(state, call) : 0;
    if ((call->root < 0 || call->root >= call->ranks) &&
        (call->op != TREEV_COLLECT || call->root != TREEV_ANY_ROOT)) {
        choice->reason = TREEV_BAD_ARGUMENTS;
        return;
    }
    if (is_open) {
        if (!(state->seen_ops >> call->op & 1))
            treev_notice_operation(state, call->op, number - 1);
        if (number > state->epoch) {
            struct treev_agreement agreement = {state, call, MPI_SUCCESS};
            treev_run_with_room(treev_agree, &agreement);
            if ((choice->error = agreement.error) != MPI_SUCCESS)
                return;
            number = 1;
        }
        if (number > state->epoch - state->watched) {
            choice->is_timed = treev_is_clocked(state);
            if (number > 1 || choice->is_timed)
                treev_score_call(state, call);
        }
    }
    choice->reason = state->routes[call->op];
}

static inline int run(struct treev_call *call, struct choice *choice, bool has_tried_short)
{
    struct treev_state *const state = choice->state;
    if (choice->reason)
        return treev_call_mpi(call);
    struct treev_team *const team = state->team;
    if (!team->net && !has_tried_short && call->op != TREEV_COLLECT &&
        treev_try_short_path(state, call))
        return MPI_SUCCESS;
    call->private_comm = team->comm;
    call->messages = &team->messages;
    treev_inspect(call, &state->types);
    if (treev_flow_of(call->op) == TREEV_TO_ALL) {
        const struct treev_thresholds thresholds = treev_thresholds_for(state, call->op);
        choice->reason = treev_run_allgather(team, call, treev_size_up(call->load, &thresholds));
        if (choice->reason && call->error == MPI_SUCCESS)
            return treev_call_mpi(call);
    } else {
        treev_run_rooted(team, call);
    }
    treev_count_call(team);
    return treev_raise(call, call->error);
}

TREEV_HOT int treev_route(struct treev_call *call, bool by_name, struct treev_state *known)
{
    /* Before MPI_Init, let the native call be the one that complains. */
    if (!atomic_load_explicit(&treev_process.loaded, memory_order_relaxed) &&
        call->comm == MPI_COMM_WORLD && !treev_world_exists())
        return treev_call_mpi(call);
    const bool has_tried_short = known && known->short_ops >> call->op & 1;
    const bool is_reported = treev_settings()->report;
    const int64_t arrival = is_reported ? treev_ticks() : 0;
    struct choice choice = look_up(call->op, by_name, call->comm, known);
    if (choice.reason == TREEV_NO_RESOURCES) { /* going native would leave the others waiting */
        PMPI_Comm_rank(call->comm, &call->rank);
        PMPI_Comm_size(call->comm, &call->ranks);
        return treev_raise(call, MPI_ERR_NO_MEM);
    }
    if (choice.state)
        choose(call, &choice);
    if (choice.error)
        return choice.error;

    const int64_t entry = choice.is_timed ? treev_nanoseconds() : 0;
    const int error = run(call, &choice, has_tried_short);
    struct treev_state *const state = error ? NULL : choice.state; /* a handler may have freed it */
    if (state && choice.is_timed)
        treev_time_call(&state->watch, call->op, entry, treev_nanoseconds());
    if (is_reported)
        treev_note_call(call, choice.reason, error, treev_ticks() - arrival, state);
    return error;
}

void treev_notice_idup(MPI_Comm comm)
{
    if (!treev_mpi_is("Open MPI"))
        return;
    treev_process.cannot_create_comm = true;
    struct treev_state *const state = look_up(TREEV_ALLGATHER, true, comm, NULL).state;
    if (state && !state->team)
        treev_refuse(state, TREEV_IDUP);
}
