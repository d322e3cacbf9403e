/* Only the root knows the counts, so no rank can choose a route by itself. Roots weigh the calls
 * they see; at call numbers that all ranks know, one small reduction sums what was at stake, and
 * the verdict holds until the next. A stale route costs time, never correctness. */
#include "route.h"

#include "greeting.h"
#include "process.h"
#include "report.h"
#include "treev.h"

#include <pthread.h>
#include <stddef.h>
#include <stdlib.h>

struct history {
    uint64_t calls;
    enum treev_route route;
    struct treev_stakes stakes; /* of the calls rooted here since the last agreement */
};

/* Cached in an attribute of the program's communicator, and freed with it. */
struct state {
    int rank;
    struct treev_type last_type;
    enum treev_route refusal; /* TREEV_ON_TREE, or why all calls are native from now on */
    bool tuned;               /* `tuning` has come from rank 0 */
    struct treev_tuning tuning;
    struct shortcut *shortcut;
    struct treev_channel *channel;
    struct history history[TREEV_OP_COUNT];
};

/* Summed over the ranks, so a value that one rank gives reaches all. */
struct ballot {
    int64_t stateless, invalid, cannot_create;
    struct treev_load load; /* of this call */
    struct treev_stakes stakes;
    struct treev_tuning tuning; /* the first time only */
};

static int keyval = MPI_KEYVAL_INVALID;

/* The attributes of the oldest few communicators, at less cost. An entry is written only by the
 * thread that is making a collective call on its communicator, so it needs no lock. */
static struct shortcut {
    _Atomic(MPI_Comm) comm; /* 0 if free */
    struct state *state;
} shortcuts[4];
static struct shortcut *const shortcuts_end = shortcuts + sizeof shortcuts / sizeof *shortcuts;

static int delete_state(MPI_Comm comm, int key, void *attribute, void *unused)
{
    struct state *const state = attribute;
    (void)comm, (void)key, (void)unused;
    if (state->shortcut)
        state->shortcut->comm = 0;
    treev_close_channel(state->channel);
    free(state);
    return MPI_SUCCESS;
}

static void create_keyval(void)
{
    PMPI_Comm_create_keyval(MPI_COMM_NULL_COPY_FN, delete_state, &keyval, NULL);
}

static struct state *find_state(MPI_Comm comm)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    struct state *state = NULL;
    int found = 0;
    for (const struct shortcut *shortcut = shortcuts; shortcut < shortcuts_end; shortcut++)
        if (shortcut->comm == comm)
            return shortcut->state;
    pthread_once(&once, create_keyval);
    if (keyval != MPI_KEYVAL_INVALID)
        PMPI_Comm_get_attr(comm, keyval, &state, &found);
    return found ? state : NULL;
}

static struct state *create_state(const struct treev_call *call)
{
    struct state *const state = keyval != MPI_KEYVAL_INVALID ? calloc(1, sizeof *state) : NULL;
    if (!state || PMPI_Comm_set_attr(call->comm, keyval, state) != MPI_SUCCESS) {
        free(state);
        return NULL;
    }
    state->rank = call->rank;
    for (struct shortcut *shortcut = shortcuts; shortcut < shortcuts_end; shortcut++)
        if (atomic_compare_exchange_strong(&shortcut->comm, &(MPI_Comm){0}, call->comm)) {
            shortcut->state = state;
            state->shortcut = shortcut;
            break;
        }
    return state;
}

static void weigh(const struct state *state, const struct treev_call *call, struct treev_load load,
                  struct treev_stakes *stakes)
{
    const struct treev_thresholds thresholds = {call->op, call->ranks, treev_settings()->min_ranks,
                                                state->tuning.max_bytes};
    treev_weigh(stakes, load, &thresholds);
}

static enum treev_route refuse(struct state *state, enum treev_route reason)
{
    if (state)
        state->refusal = reason;
    return reason;
}

/* `state` is NULL on a rank that had no memory for it. Then all ranks start afresh next time. */
static enum treev_route agree(struct state *state, struct treev_call *call)
{
    const struct treev_settings *const settings = treev_settings();
    const bool first = !state || !state->tuned;
    struct ballot mine = {!state, call->invalid, .cannot_create = treev_cannot_create_comm()}, sum;
    if (!state || state->history[call->op].calls == 1) {
        const struct treev_greeting greeting = treev_greet(call);
        if (!greeting.alike)
            return refuse(state, TREEV_RANKS_DIFFER);
        if (greeting.cannot_create && !(state && state->channel))
            return refuse(state, TREEV_IDUP);
    }
    if (call->rank == call->root)
        mine.load = call->load;
    if (state)
        mine.stakes = state->history[call->op].stakes;
    if (call->rank == 0)
        mine.tuning = settings->tuning;
    const size_t bytes = first ? sizeof mine : offsetof(struct ballot, tuning);
    if (PMPI_Allreduce(&mine, &sum, (int)(bytes / sizeof(int64_t)), MPI_INT64_T, MPI_SUM,
                       call->comm) != MPI_SUCCESS ||
        sum.stateless || !state) {
        if (state)
            PMPI_Comm_delete_attr(call->comm, keyval);
        return TREEV_NO_RESOURCES;
    }
    if (sum.cannot_create && !state->channel)
        return refuse(state, TREEV_IDUP);
    if (first) {
        state->tuned = true;
        state->tuning = sum.tuning;
        treev_note_tuning(sum.tuning);
    }

    struct history *const history = &state->history[call->op];
    weigh(state, call, sum.load, &sum.stakes);
    history->stakes = (struct treev_stakes){0, 0, 0};
    /* Nobody knows the sizes of a treev_collect, and its fallback is never the faster. */
    history->route = settings->mode == TREEV_MODE_TREE || call->op == TREEV_COLLECT
                         ? TREEV_ON_TREE
                         : treev_verdict(sum.stakes);
    if (history->route == TREEV_ON_TREE && !state->channel &&
        !(state->channel = treev_open_channel(call, state->tuning)))
        history->route = TREEV_NO_RESOURCES;
    /* In a scatter, a rank with bad arguments cannot tell whether others rely on it. */
    return sum.invalid && treev_is_scatter(call->op) ? TREEV_BAD_ARGUMENTS : history->route;
}

static inline enum treev_route screen(const struct treev_settings *settings, bool named,
                                      MPI_Comm comm, int *ranks)
{
    if (settings->mode == TREEV_MODE_OFF)
        return TREEV_SWITCHED_OFF;
    if (!named)
        return TREEV_NOT_NAMED;
    if (comm == MPI_COMM_NULL || !comm)
        return TREEV_BAD_ARGUMENTS;
    *ranks = comm == MPI_COMM_WORLD ? treev_process.world_size : 0;
    if (!*ranks && PMPI_Comm_size(comm, ranks) != MPI_SUCCESS)
        return TREEV_BAD_ARGUMENTS;
    if (*ranks < 2 || (settings->mode == TREEV_MODE_AUTO && *ranks < settings->min_ranks))
        return TREEV_FEW_RANKS;
    return TREEV_ON_TREE;
}

bool treev_is_bypassed(enum treev_op op, MPI_Comm comm)
{
    const struct treev_settings *const settings = &treev_process.settings;
    int ranks = 0;
    return treev_process.loaded && !settings->report &&
           screen(settings, treev_is_named(settings, op), comm, &ranks) != TREEV_ON_TREE;
}

enum treev_route treev_choose_route(struct treev_call *call, struct treev_channel **channel)
{
    const struct treev_settings *const settings = treev_settings();
    enum treev_route route = screen(settings, call->by_name || treev_is_named(settings, call->op),
                                    call->comm, &call->ranks);
    if (route != TREEV_ON_TREE)
        return route;
    struct state *state = find_state(call->comm);
    if (state) {
        call->rank = state->rank;
    } else {
        int inter = 0;
        PMPI_Comm_test_inter(call->comm, &inter);
        if (inter)
            return TREEV_INTERCOMM;
        PMPI_Comm_rank(call->comm, &call->rank);
    }
    if ((call->root < 0 || call->root >= call->ranks) &&
        (call->op != TREEV_COLLECT || call->root != TREEV_ANY_ROOT))
        return TREEV_BAD_ARGUMENTS;
    if (!state)
        state = create_state(call);
    if (state && state->refusal != TREEV_ON_TREE)
        return state->refusal;

    if (!state || treev_agreement_due(++state->history[call->op].calls)) {
        treev_inspect(call, &(struct treev_type){.plain = false});
        route = agree(state, call);
    } else {
        struct history *const history = &state->history[call->op];
        route = history->route;
        if (route == TREEV_ON_TREE || call->rank == call->root)
            treev_inspect(call, &state->last_type);
        if (call->rank == call->root)
            weigh(state, call, call->load, &history->stakes);
    }
    if (route == TREEV_ON_TREE && state)
        *channel = state->channel;
    return route;
}
