/* A state belongs to the communicator that carries it as an attribute, and to no other. The table
 * only says, for a handle, which attribute to ask for.
 *
 * MPI does not always tell us that an attribute is gone: not of one that was set while the
 * communicator was being freed, and not when its last session ends, after which it may use the same
 * keyvals again. Such a state is dropped when its handle comes back. */
#include "state.h"

#include "data/process.h"

#include <pthread.h>
#include <search.h>
#include <stdlib.h>

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static void *table;

/* A state begins with its handle. */
static int compare_handles(const void *a, const void *b)
{
    const uintptr_t first = (uintptr_t)(*(const MPI_Comm *)a),
                    second = (uintptr_t)(*(const MPI_Comm *)b);
    return (first > second) - (first < second);
}

static void forget(struct treev_state *state)
{
    pthread_mutex_lock(&lock);
    tdelete(state, &table, compare_handles);
    pthread_mutex_unlock(&lock);
    treev_close_channel(state->channel);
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

TREEV_HOT struct treev_state *treev_find_state(MPI_Comm comm)
{
    pthread_mutex_lock(&lock);
    struct treev_state *const *const entry = tfind(&comm, &table, compare_handles);
    struct treev_state *const state = entry ? *entry : NULL;
    pthread_mutex_unlock(&lock);
    if (!state)
        return NULL;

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
    if (!handles_hold && state->channel)
        state->channel->comm = MPI_COMM_NULL;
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
                                  .tuning = treev_settings()->tuning};
    PMPI_Comm_rank(comm, &state->rank);
    pthread_mutex_lock(&lock);
    const bool listed = tsearch(state, &table, compare_handles);
    pthread_mutex_unlock(&lock);
    if (listed &&
        PMPI_Comm_create_keyval(MPI_COMM_NULL_COPY_FN, delete_state, &state->keyval, NULL) ==
            MPI_SUCCESS &&
        PMPI_Comm_set_attr(comm, state->keyval, state) == MPI_SUCCESS)
        return state;
    forget(state);
    return NULL;
}
