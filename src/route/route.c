#include "route.h"

#include "base/nanoseconds.h"
#include "call/arguments.h"
#include "call/errors.h"
#include "life.h"
#include "process/mpi_library.h"
#include "process/stack.h"
#include "report/calls.h"

/* A call on its way. */
struct passage {
    struct treev_call *call;
    struct treev_state *state;
    enum treev_reason reason; /* why it is native, if it is */
    bool is_refused;          /* for its arguments, so it has not happened */
};

/* The reasons that need no state. */
static enum treev_reason screen(enum treev_op op, enum treev_entry entry, MPI_Comm comm,
                                const struct treev_state *state)
{
    const struct treev_settings *const settings = treev_settings();
    if (settings->mode == TREEV_MODE_OFF)
        return TREEV_SWITCHED_OFF;
    if (!treev_is_wanted(op, entry))
        return TREEV_NOT_NAMED;
    if (comm == MPI_COMM_NULL || !comm)
        return TREEV_BAD_ARGUMENTS;
    int ranks = state ? state->ranks : 0;
    if (!state && PMPI_Comm_size(comm, &ranks) != MPI_SUCCESS)
        return TREEV_BAD_ARGUMENTS;
    if (ranks < 2)
        return TREEV_ONE_RANK;
    if (ranks < settings->min_ranks && settings->mode != TREEV_MODE_TREE)
        return TREEV_FEW_RANKS;
    return TREEV_NO_REASON;
}

/* The communicators that never get a state. */
static enum treev_reason screen_kind(MPI_Comm comm)
{
    int is_inter = 0;
    if (treev_is_thread_comm(comm))
        return TREEV_THREAD_COMM;
    PMPI_Comm_test_inter(comm, &is_inter);
    if (is_inter)
        return TREEV_INTERCOMM;
    return treev_may_be_stream_comm(comm) ? TREEV_STREAM_COMM : TREEV_NO_REASON;
}

/* Finds or makes the state, unless there is a reason to do without. */
static enum treev_reason get_state(enum treev_op op, enum treev_entry entry, MPI_Comm comm,
                                   struct treev_state **state)
{
    enum treev_reason reason = screen(op, entry, comm, *state);
    if (!reason && !*state)
        *state = treev_find_state(comm);
    if (!reason && !*state)
        reason = screen_kind(comm);
    if (reason || *state)
        return reason;
    *state = treev_create_state(comm);
    if (!*state)
        return TREEV_NO_RESOURCES;
    treev_begin_life(*state);
    return TREEV_NO_REASON;
}

/* MPICH 5 returns success once a handler has returned, but treev_inspect has seen most faults. */
static int run_natively(struct passage *passage)
{
    const int error = treev_call_mpi(passage->call);
    passage->is_refused = treev_is_refusal(error);
    return error;
}

static void run_operation(void *context)
{
    struct passage *const passage = context;
    struct treev_call *const call = passage->call;
    struct treev_team *const team = passage->state->team;
    if (treev_is_scatter(call->op)) {
        passage->reason = treev_run_scatter(team, call);
    } else if (treev_is_allgather(call->op)) {
        const struct treev_record *const record = &passage->state->records[call->op];
        passage->reason =
            treev_run_allgather(team, call, treev_size_up(call->load, &record->thresholds));
    } else {
        treev_run_gather(team, call);
    }
}

static bool needs_mpi_to_copy(const struct treev_buffer *buffer)
{
    return !buffer->is_bare && !treev_is_empty(buffer);
}

/* The operation may find, on all ranks, that they are to go native after all. */
static int run_admitted(struct passage *passage)
{
    struct treev_call *const call = passage->call;
    if (needs_mpi_to_copy(&call->own) || needs_mpi_to_copy(&call->all))
        treev_run_with_room(run_operation, passage);
    else
        run_operation(passage);
    if (passage->reason && call->error == MPI_SUCCESS)
        return treev_call_mpi(call);
    treev_end_call(passage->state->team);
    return treev_raise(call, call->error);
}

static int run_on_team(struct passage *passage)
{
    struct treev_call *const call = passage->call;
    struct treev_state *const state = passage->state;
    enum treev_outcome outcome = TREEV_DECLINED;
    if (treev_has_short_path(state, call->op))
        outcome = treev_try_short_path(state, call);
    if (outcome == TREEV_RAN)
        return MPI_SUCCESS;
    if (outcome == TREEV_LEFT_TO_MPI) {
        passage->reason = TREEV_IRREGULAR;
        return treev_call_mpi(call);
    }

    call->private_comm = state->team->comm;
    call->messages = &state->team->messages;
    const int refusal = treev_admit(call);
    passage->is_refused = refusal != MPI_SUCCESS;
    const int error = passage->is_refused ? treev_raise(call, refusal) : run_admitted(passage);
    treev_dismiss(call);
    return error;
}

static int run(struct passage *passage)
{
    passage->reason = passage->state->records[passage->call->op].route;
    return passage->reason ? run_natively(passage) : run_on_team(passage);
}

/* A call is counted before it runs, since it may overwrite its counts. After an error, the handler
 * may have freed the communicator. */
static int count_and_run(struct passage *passage)
{
    struct treev_call *const call = passage->call;
    struct treev_state *const state = passage->state;
    const struct treev_tally tally = state->tally;
    const bool is_watched = treev_is_watched(state, call->op);
    const bool is_timed = is_watched && treev_is_clocked(state);
    treev_count_call(&state->tally, call);
    if (is_watched)
        treev_score_call(state, call);

    const int64_t entry = is_timed ? treev_nanoseconds() : 0;
    const int error = run(passage);
    if (error == MPI_SUCCESS && is_timed)
        treev_time_call(&state->watch, call->op, entry, treev_nanoseconds());
    if (passage->is_refused && treev_find_state(call->comm) == state)
        state->tally = tally;
    return error;
}

/* A call with invalid arguments neither counts nor ends an epoch. */
static int run_with_state(struct passage *passage)
{
    struct treev_call *const call = passage->call;
    struct treev_state *const state = passage->state;
    const struct treev_record *const record = &state->records[call->op];
    treev_place_call(call, state);
    treev_inspect(call, &state->types);
    if (record->standing == TREEV_SETTLED || call->argument_error)
        return run(passage);

    if (record->standing == TREEV_UNUSED)
        treev_open_operation(state, call->op);
    if (treev_is_agreement_due(state, call->op)) {
        passage->reason = record->route; /* for the report, should this fail */
        const int error = treev_end_epoch(state, call);
        if (error != MPI_SUCCESS)
            return error;
    }
    return record->standing == TREEV_SETTLED ? run(passage) : count_and_run(passage);
}

/* Going native would leave the other ranks waiting. */
static int fail_without_state(struct treev_call *call)
{
    PMPI_Comm_rank(call->comm, &call->rank);
    PMPI_Comm_size(call->comm, &call->ranks);
    return treev_raise(call, MPI_ERR_NO_MEM);
}

static bool is_before_init(MPI_Comm comm)
{
    return !atomic_load_explicit(&treev_process.is_loaded, memory_order_relaxed) &&
           comm == MPI_COMM_WORLD && !treev_world_exists();
}

TREEV_HOT int treev_route(struct treev_call *call, enum treev_entry entry,
                          struct treev_state *state)
{
    if (is_before_init(call->comm)) /* let the native call be the one that complains */
        return treev_call_mpi(call);
    const bool is_reported = treev_settings()->report;
    const int64_t arrival = is_reported ? treev_ticks() : 0;
    const enum treev_reason reason = get_state(call->op, entry, call->comm, &state);
    if (reason == TREEV_NO_RESOURCES)
        return fail_without_state(call);

    struct passage passage = {.call = call, .state = reason ? NULL : state, .reason = reason};
    const int error = reason ? run_natively(&passage) : run_with_state(&passage);
    if (!is_reported)
        return error;
    const int64_t ticks = treev_ticks() - arrival;
    if (passage.reason && (passage.is_refused || call->argument_error))
        passage.reason = TREEV_BAD_ARGUMENTS;
    treev_note_call(call, passage.reason, error, ticks, error ? NULL : passage.state);
    return error;
}

void treev_notice_idup(MPI_Comm comm)
{
    struct treev_state *state = NULL;
    if (!treev_mpi_is("Open MPI"))
        return;
    treev_process.has_called_idup = true;
    const enum treev_reason reason = get_state(TREEV_ALLGATHER, TREEV_BY_OWN_NAME, comm, &state);
    if (!reason && state->life != TREEV_HAS_TEAM)
        treev_refuse(state, TREEV_IDUP);
}
