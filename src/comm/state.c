/* A state belongs to the communicator that carries it as an attribute, and to no other. The table
 * only says, for a handle, which attribute to ask for.
 *
 * MPI does not always tell us that an attribute is gone: not of one that was set while the
 * communicator was being freed, and not when its last session ends, after which it may use the same
 * keyvals again. Such a state is dropped when its handle comes back. */
#include "state.h"

#include "call/errors.h"
#include "process/process.h"
#include "rule/schedule.h"

#include <sched.h>
#include <stdlib.h>

struct treev_bucket treev_buckets[TREEV_BUCKETS];
static atomic_flag is_locked = ATOMIC_FLAG_INIT;

static void lock(void)
{
    while (atomic_flag_test_and_set_explicit(&is_locked, memory_order_acquire))
        sched_yield();
}

static void unlock(void)
{
    atomic_flag_clear_explicit(&is_locked, memory_order_release);
}

/* Under the lock: the link to this handle's state, or to where that belongs. */
static struct treev_state **link_to(MPI_Comm comm)
{
    struct treev_state **link = &treev_bucket_of(comm)->first;
    while (*link && (*link)->comm != comm)
        link = &(*link)->next;
    return link;
}

/* Another thread's update may be lost, which does no harm. */
static void judge_set_up(const struct treev_state *state)
{
    const bool was_repaid = (int64_t)state->team->calls >= state->calls_to_repay;
    treev_process.wasted_set_ups = treev_count_waste(treev_process.wasted_set_ups, was_repaid);
}

static void forget(struct treev_state *state)
{
    struct treev_bucket *const bucket = treev_bucket_of(state->comm);
    lock();
    *link_to(state->comm) = state->next;
    if (bucket->owner == state->comm)
        bucket->owner = (MPI_Comm)0;
    unlock();
    if (state->team)
        judge_set_up(state);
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

/* The state in the table, which takes its bucket if that is free. */
static struct treev_state *look_up(MPI_Comm comm)
{
    struct treev_bucket *const bucket = treev_bucket_of(comm);
    lock();
    struct treev_state *const state = *link_to(comm);
    if (state && state->is_of_world && !bucket->owner) {
        bucket->owned = state;
        bucket->owner = comm;
    }
    unlock();
    return state;
}

/* The keyval may have ended with its session, which is no error of the program's. If the state is
 * stale, so are the handles in it, and they must not be freed. */
static bool check_session_state(struct treev_state *state, MPI_Comm comm)
{
    MPI_Errhandler handler = treev_set_handler_aside(comm);
    const bool is_attached = treev_is_attached(state, comm);
    treev_restore_handler(comm, handler);
    if (is_attached)
        return true;
    state->keyval = MPI_KEYVAL_INVALID;
    if (state->team)
        state->team->comm = MPI_COMM_NULL;
    return false;
}

TREEV_HOT struct treev_state *treev_find_state(MPI_Comm comm)
{
    struct treev_state *const state = look_up(comm);
    if (!state || comm == MPI_COMM_WORLD)
        return state;
    const bool is_of_session = !state->is_of_world || treev_world_has_ended();
    const bool is_current =
        is_of_session ? check_session_state(state, comm) : treev_is_attached(state, comm);
    if (is_current)
        return state;
    forget(state);
    return NULL;
}

struct treev_state *treev_create_state(MPI_Comm comm)
{
    struct treev_state *const state = malloc(sizeof *state);
    if (!state)
        return NULL;
    *state = (struct treev_state){
        .comm = comm, .keyval = MPI_KEYVAL_INVALID, .is_of_world = treev_world_exists()};
    PMPI_Comm_rank(comm, &state->rank);
    PMPI_Comm_size(comm, &state->ranks);
    lock();
    *link_to(comm) = state;
    unlock();
    int error = PMPI_Comm_create_keyval(MPI_COMM_NULL_COPY_FN, delete_state, &state->keyval, NULL);
    if (error == MPI_SUCCESS)
        error = PMPI_Comm_set_attr(comm, state->keyval, state);
    if (error == MPI_SUCCESS)
        return state;
    forget(state);
    return NULL;
}
