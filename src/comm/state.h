/* What treev keeps for one of the program's communicators, from its first call until it is freed.
 */
#ifndef TREEV_STATE_H
#define TREEV_STATE_H

#include "rule/clock.h"
#include "team.h"

/* A communicator's life; route/life.c takes it from one stage to the next. */
enum treev_life {
    TREEV_COUNTING, /* its calls are native, and its ranks have not spoken */
    TREEV_GREETED,  /* they have, and agree now and then on whether to set it up */
    TREEV_HAS_TEAM, /* it is set up */
    TREEV_REFUSED   /* it stays native */
};

enum treev_standing {
    TREEV_UNUSED, /* no rank is known to have called it */
    TREEV_OPEN,   /* its calls are counted, and each agreement may change its route */
    TREEV_SETTLED /* its route is final */
};

/* What an entry point may do with a call by itself. */
enum treev_shortcut {
    TREEV_NO_SHORTCUT,
    TREEV_TRY_SHORT_PATH,
    TREEV_TRY_COUNTING,
    TREEV_GO_NATIVE
};

/* Of one operation. All but the score is the same on all ranks. */
struct treev_record {
    enum treev_shortcut shortcut;
    enum treev_standing standing;
    enum treev_reason route;    /* why its calls are native, if they are */
    enum treev_reason proposal; /* the same, if the thresholds had the last word */
    struct treev_thresholds thresholds;
    struct treev_score score;
};

/* This rank's calls of the open operations in this epoch; see route/count.h. */
struct treev_tally {
    int64_t calls;
    int64_t all_gathers, rooted_in_a_row;
    uint64_t unmatched_blocks;
};

struct treev_state {
    struct treev_team *team; /* NULL until it is set up */
    struct treev_known_types types;
    struct treev_record records[TREEV_OP_COUNT];

    MPI_Comm comm;
    int rank, ranks;

    /* The same on all ranks. */
    enum treev_life life;
    struct treev_greeting greeting;
    enum treev_layout layout;
    bool is_out_of_step; /* some rank has skipped or swapped calls */
    int64_t age;         /* in calls, at the last agreement */
    struct treev_epoch epoch;
    struct treev_clock clock;

    /* This rank's own. */
    struct treev_tally tally;
    struct treev_stopwatch watch;
    int64_t calls_to_repay; /* the set-up */

    /* For state.c. */
    struct treev_state *next;
    int keyval;
    bool is_of_world; /* made between MPI_Init and MPI_Finalize */
};

/* A hash table of states, by handle. One of a bucket's communicators owns it until it is freed, and
 * finds its state without the table's lock. Taking a lock waits for this core's stores to shared
 * memory, which would hold up a stream of calls. */
enum { TREEV_BUCKETS = 251 };
extern struct treev_bucket {
    _Atomic(MPI_Comm) owner;
    struct treev_state *owned, *first;
} treev_buckets[TREEV_BUCKETS];

static inline struct treev_bucket *treev_bucket_of(MPI_Comm comm)
{
    return &treev_buckets[(uint32_t)(uintptr_t)comm % TREEV_BUCKETS];
}

/* With sessions, a communicator may be used after that, and its keyval may have gone. */
static inline bool treev_world_has_ended(void)
{
    int finalized = 0;
#if MPI_VERSION >= 4
    PMPI_Finalized(&finalized);
#endif
    return finalized;
}

static inline bool treev_is_attached(const struct treev_state *state, MPI_Comm comm)
{
    void *attribute = NULL;
    int found = 0;
    PMPI_Comm_get_attr(comm, state->keyval, &attribute, &found);
    return found && attribute == state;
}

/* NULL unless the communicator owns its bucket. The world's handle never comes back as another's.
 */
static inline struct treev_state *treev_owned_state(MPI_Comm comm)
{
    const struct treev_bucket *const bucket = treev_bucket_of(comm);
    if (!comm || atomic_load_explicit(&bucket->owner, memory_order_acquire) != comm)
        return NULL;
    if (comm == MPI_COMM_WORLD)
        return bucket->owned;
    if (treev_world_has_ended() || !treev_is_attached(bucket->owned, comm))
        return NULL;
    return bucket->owned;
}

/* NULL if it has none. */
struct treev_state *treev_find_state(MPI_Comm comm);

/* One that knows only its communicator, its rank and its ranks; NULL if there is no memory. */
struct treev_state *treev_create_state(MPI_Comm comm);

#endif
