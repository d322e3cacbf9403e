/* What treev keeps for one of the program's communicators. */
#ifndef TREEV_STATE_H
#define TREEV_STATE_H

#include "rule/clock.h"
#include "team.h"

/* Freed with the program's communicator. Each `_ops` has a bit for each operation. */
struct treev_state {
    unsigned short_ops; /* those that the entry points may give to the short path */
    struct treev_team *team;
    struct treev_known_types types;

    MPI_Comm comm;
    struct treev_state *next; /* in the table */
    int keyval;
    int rank, ranks;
    bool is_of_world; /* made between MPI_Init and MPI_Finalize */

    /* The same on all ranks. */
    enum treev_reason routes[TREEV_OP_COUNT];    /* why an operation is native, if it is */
    enum treev_reason proposals[TREEV_OP_COUNT]; /* of the thresholds */
    unsigned seen_ops;
    unsigned settled_ops; /* their routes are final, and their calls are not counted */
    bool is_greeted;
    bool is_out_of_step; /* some rank has skipped or swapped calls */
    struct treev_greeting greeting;
    enum treev_layout layout;
    struct treev_clock clock;
    int64_t age;            /* in calls, at the last agreement */
    int64_t epoch, watched; /* the calls from that to the next; so many of the last are scored */

    /* This rank's own, since the last agreement. */
    int64_t calls, all_gathers, rooted_in_a_row;
    int64_t empty_blocks; /* that it has seen as the root, less those that it has had otherwise */
    struct treev_score scores[TREEV_COLLECT];
    struct treev_stopwatch watch;

    int64_t repayment; /* the calls that the team has to run, not to be wasted */
};

enum { TREEV_BUCKETS = 251 };

/* One of a bucket's communicators owns it until it is freed, and finds its state without the lock.
 * Taking that waits for this core's stores, which holds up a stream into shared memory. */
extern struct treev_bucket {
    _Atomic(MPI_Comm) owner;
    struct treev_state *owned, *first;
} treev_buckets[TREEV_BUCKETS];

static inline struct treev_bucket *treev_bucket_of(MPI_Comm comm)
{
    return &treev_buckets[(uint32_t)(uintptr_t)comm % TREEV_BUCKETS];
}

/* NULL unless the state is known to be this communicator's. */
static inline struct treev_state *treev_owned_state(MPI_Comm comm)
{
    const struct treev_bucket *const bucket = treev_bucket_of(comm);
    void *attribute = NULL;
    int finalized = 0, found = 0;
    if (!comm || atomic_load_explicit(&bucket->owner, memory_order_acquire) != comm)
        return NULL;
    if (comm == MPI_COMM_WORLD) /* whose handle never comes back */
        return bucket->owned;
#if MPI_VERSION >= 4 /* a session may outlive the world */
    PMPI_Finalized(&finalized);
#endif
    if (!finalized)
        PMPI_Comm_get_attr(comm, bucket->owned->keyval, &attribute, &found);
    return found && attribute == bucket->owned ? attribute : NULL;
}

/* Both give NULL if there is none. */
struct treev_state *treev_find_state(MPI_Comm comm);
struct treev_state *treev_create_state(MPI_Comm comm);

#endif
