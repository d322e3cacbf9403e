/* States are found by handle in a table of our own, and an attribute tells us when one is to go.
 *
 * When its last session ends, an MPI library may forget everything without telling us, and then use
 * the same handles and keyvals again. So no keyval is kept for later, and outside the world model a
 * state counts only if its attribute is still there. */
#include "state.h"

#include "data/process.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>

enum { BUCKETS = 251, SHORTCUTS = 4 };

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static LIST_HEAD(bucket, treev_state) buckets[BUCKETS];

/* The oldest few communicators, at less cost. An entry is written only by the thread that is making
 * a collective call on its communicator, so it needs no lock. */
static struct shortcut {
    _Atomic(MPI_Comm) comm; /* 0 if free */
    struct treev_state *state;
} shortcuts[SHORTCUTS];

/* A rank that could not count its calls would miss the agreements, so some memory is set aside. */
enum { SPARES = 8 };
static struct treev_state spares[SPARES];
static atomic_bool is_taken[SPARES];

static struct treev_state *allocate(void)
{
    struct treev_state *state = malloc(sizeof *state);
    for (int i = 0; !state && i < SPARES; i++)
        state = atomic_exchange(&is_taken[i], true) ? NULL : &spares[i];
    return state;
}

static void release(struct treev_state *state)
{
    for (int i = 0; i < SPARES; i++)
        if (state == &spares[i]) {
            is_taken[i] = false;
            return;
        }
    free(state);
}

static struct bucket *bucket_of(MPI_Comm comm)
{
    return &buckets[(uintptr_t)comm % BUCKETS];
}

static void forget(struct treev_state *state)
{
    for (int i = 0; i < SHORTCUTS; i++)
        if (shortcuts[i].comm == state->comm)
            shortcuts[i].comm = 0;
    pthread_mutex_lock(&lock);
    LIST_REMOVE(state, in_bucket);
    pthread_mutex_unlock(&lock);
    treev_close_channel(state->channel);
    release(state);
}

static int delete_state(MPI_Comm comm, int keyval, void *state, void *unused)
{
    (void)comm, (void)unused;
    forget(state);
    PMPI_Comm_free_keyval(&keyval);
    return MPI_SUCCESS;
}

static struct treev_state *look_up(MPI_Comm comm)
{
    struct treev_state *state = NULL;
    pthread_mutex_lock(&lock);
    LIST_FOREACH(state, bucket_of(comm), in_bucket)
    if (state->comm == comm)
        break;
    pthread_mutex_unlock(&lock);
    return state;
}

static bool is_attached(const struct treev_state *state)
{
    void *attribute = NULL;
    int found = 0;
    MPI_Errhandler handler = treev_set_handler_aside(state->comm);
    PMPI_Comm_get_attr(state->comm, state->keyval, &attribute, &found);
    treev_restore_handler(state->comm, handler);
    return found && attribute == state;
}

TREEV_HOT struct treev_state *treev_find_state(MPI_Comm comm)
{
    int i = 0, finalized = 0;
    while (i < SHORTCUTS && shortcuts[i].comm != comm)
        i++;
    struct treev_state *const state = i < SHORTCUTS ? shortcuts[i].state : look_up(comm);
    if (!state || comm == MPI_COMM_WORLD)
        return state;
    PMPI_Finalized(&finalized);
    if ((state->is_of_world && !finalized) || is_attached(state))
        return state;
    if (state->channel) /* its handle is just as stale */
        state->channel->comm = MPI_COMM_NULL;
    forget(state);
    return NULL;
}

struct treev_state *treev_create_state(const struct treev_call *call)
{
    int keyval = MPI_KEYVAL_INVALID;
    struct treev_state *const state = allocate();
    if (!state ||
        PMPI_Comm_create_keyval(MPI_COMM_NULL_COPY_FN, delete_state, &keyval, NULL) !=
            MPI_SUCCESS ||
        PMPI_Comm_set_attr(call->comm, keyval, state) != MPI_SUCCESS) {
        release(state);
        return NULL;
    }
    *state = (struct treev_state){.rank = call->rank,
                                  .is_of_world = treev_world_exists(),
                                  .tuning = treev_settings()->tuning,
                                  .comm = call->comm,
                                  .keyval = keyval};
    pthread_mutex_lock(&lock);
    LIST_INSERT_HEAD(bucket_of(call->comm), state, in_bucket);
    pthread_mutex_unlock(&lock);
    for (int i = 0; i < SHORTCUTS; i++)
        if (atomic_compare_exchange_strong(&shortcuts[i].comm, &(MPI_Comm){0}, call->comm)) {
            shortcuts[i].state = state;
            break;
        }
    return state;
}
