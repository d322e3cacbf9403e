/* A state belongs to the communicator that carries it as an attribute, and to no other. The table
 * only says, for a handle, which attribute to ask for.
 *
 * MPI does not always tell us that an attribute is gone: not of one that was set while the
 * communicator was being freed, and not when its last session ends, after which it may use the same
 * keyvals again. Such a state is dropped when its handle comes back. */
#include "state.h"

#include <sched.h>
#include <stdlib.h>

struct treev_bucket treev_buckets[TREEV_BUCKETS];
static atomic_flag is_locked = ATOMIC_FLAG_INIT;

/* Locks the table, and returns the link to this handle's state, or to where it belongs. */
TREEV_HOT static struct treev_state **lock_link(MPI_Comm comm)
{
    struct treev_state **link = &treev_bucket_of(comm)->first;
    while (atomic_flag_test_and_set_explicit(&is_locked, memory_order_acquire))
        sched_yield();
    while (*link && (*link)->comm != comm)
        link = &(*link)->next;
    return link;
}

static void unlock(void)
{
    atomic_flag_clear_explicit(&is_locked, memory_order_release);
}

static void forget(struct treev_state *state)
{
    struct treev_state **const link = lock_link(state->comm);
    *link = state->next;
    if (treev_bucket_of(state->comm)->owner == state->comm)
        treev_bucket_of(state->comm)->owner = (MPI_Comm)0;
    unlock();
    if (state->team) /* another thread's update may be lost, which does no harm */
        treev_process.wasted_set_ups =
            (int)treev_clamp(treev_process.wasted_set_ups +
                                 ((int64_t)state->team->calls < state->repayment ? 1 : -1),
                             0, TREEV_MOST_WASTED);
    treev_free_team(state->team);
    if (state->keyval != MPI_KEYVAL_INVALID)
        PMPI_Comm_free_keyval(&state->keyval);
    free(state);
}

static int delete_state(MPI_Comm comm, int keyval, void *state, void *unused)
{
    (void)comm, (void)keyval, (void)unused;
    forget(state);
    return MPI_SUCCESS;
}

struct treev_state *treev_find_state(MPI_Comm comm)
{
    struct treev_bucket *const bucket = treev_bucket_of(comm);
    struct treev_state *const state = *lock_link(comm);
    if (state && state->is_of_world && !bucket->owner) {
        bucket->owned = state;
        bucket->owner = comm;
    }
    unlock();
    if (!state || comm == MPI_COMM_WORLD) /* whose handle never comes back */
        return state;

    void *attribute = NULL;
    int finalized = 0, found = 0;
#if MPI_VERSION >= 4 /* a session may outlive the world */
    PMPI_Finalized(&finalized);
#endif
    const bool handles_hold = state->is_of_world && !finalized;
    MPI_Errhandler handler = handles_hold ? MPI_ERRHANDLER_NULL : treev_set_handler_aside(comm);
    PMPI_Comm_get_attr(comm, state->keyval, &attribute, &found);
    if (!handles_hold)
        treev_restore_handler(comm, handler);
    if (found && attribute == state)
        return state;

    if (!handles_hold)
        state->keyval = MPI_KEYVAL_INVALID;
    if (!handles_hold && state->team)
        state->team->comm = MPI_COMM_NULL;
    forget(state);
    return NULL;
}

struct treev_state *treev_create_state(MPI_Comm comm)
{
    struct treev_state *const state = malloc(sizeof *state);
    if (!state)
        return NULL;
    *state = (struct treev_state){.comm = comm,
                                  .keyval = MPI_KEYVAL_INVALID,
                                  .is_of_world = treev_world_exists(),
                                  .greeting.tuning = treev_settings()->tuning};
    for (int op = 0; op < TREEV_OP_COUNT; op++)
        state->routes[op] = state->proposals[op] = TREEV_TOO_EARLY;
    PMPI_Comm_rank(comm, &state->rank);
    PMPI_Comm_size(comm, &state->ranks);
    state->layout = treev_layout_of(NULL, &state->greeting);
    state->clock.patience = treev_patience(state->ranks, comm == MPI_COMM_WORLD);
    *lock_link(comm) = state;
    unlock();
    if (PMPI_Comm_create_keyval(MPI_COMM_NULL_COPY_FN, delete_state, &state->keyval, NULL) ==
            MPI_SUCCESS &&
        PMPI_Comm_set_attr(comm, state->keyval, state) == MPI_SUCCESS)
        return state;
    forget(state);
    return NULL;
}
