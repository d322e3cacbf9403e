#include "state.h"

#include "data/process.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>

static int keyval = MPI_KEYVAL_INVALID;

/* The attributes of the oldest few communicators, at less cost. An entry is written only by the
 * thread that is making a collective call on its communicator, so it needs no lock. */
static struct treev_shortcut {
    _Atomic(MPI_Comm) comm; /* 0 if free */
    struct treev_state *state;
} shortcuts[4];
static struct treev_shortcut *const shortcuts_end =
    shortcuts + sizeof shortcuts / sizeof *shortcuts;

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
    if ((uintptr_t)state - (uintptr_t)spares < sizeof spares)
        is_taken[state - spares] = false;
    else
        free(state);
}

static int delete_state(MPI_Comm comm, int key, void *attribute, void *unused)
{
    struct treev_state *const state = attribute;
    (void)comm, (void)key, (void)unused;
    if (state->shortcut)
        state->shortcut->comm = 0;
    treev_close_channel(state->channel);
    release(state);
    return MPI_SUCCESS;
}

static void create_keyval(void)
{
    PMPI_Comm_create_keyval(MPI_COMM_NULL_COPY_FN, delete_state, &keyval, NULL);
}

TREEV_HOT struct treev_state *treev_find_state(MPI_Comm comm)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    struct treev_state *state = NULL;
    int found = 0;
    for (const struct treev_shortcut *shortcut = shortcuts; shortcut < shortcuts_end; shortcut++)
        if (shortcut->comm == comm)
            return shortcut->state;
    pthread_once(&once, create_keyval);
    if (keyval != MPI_KEYVAL_INVALID)
        PMPI_Comm_get_attr(comm, keyval, &state, &found);
    return found ? state : NULL;
}

struct treev_state *treev_create_state(const struct treev_call *call)
{
    struct treev_state *const state = keyval != MPI_KEYVAL_INVALID ? allocate() : NULL;
    if (!state || PMPI_Comm_set_attr(call->comm, keyval, state) != MPI_SUCCESS) {
        release(state);
        return NULL;
    }
    *state = (struct treev_state){.rank = call->rank, .tuning = treev_settings()->tuning};
    for (struct treev_shortcut *shortcut = shortcuts; shortcut < shortcuts_end; shortcut++)
        if (atomic_compare_exchange_strong(&shortcut->comm, &(MPI_Comm){0}, call->comm)) {
            shortcut->state = state;
            state->shortcut = shortcut;
            break;
        }
    return state;
}
