/* What treev keeps for one of the program's communicators. */
#ifndef TREEV_STATE_H
#define TREEV_STATE_H

#include "rule/clock.h"
#include "rule/saving.h"
#include "transport/channel.h"

/* Freed with the program's communicator. */
struct treev_state {
    MPI_Comm comm;
    struct treev_state *next; /* in the table */
    int keyval;
    int rank;
    bool is_of_world; /* made between MPI_Init and MPI_Finalize */
    struct treev_type last_type;
    int64_t largest[TREEV_TO_ALL + 1]; /* block that this rank has seen, by flow */

    /* The same on all ranks. */
    enum treev_reason refusal; /* why all calls are native from now on, if they are */
    enum treev_reason proposals[TREEV_OP_COUNT]; /* of the thresholds */
    unsigned seen;                               /* a bit for each operation */
    unsigned excluded; /* those for which the ranks, on several nodes, are too few */
    int64_t calls, first_watched, next_agreement;
    /* Calls before this one need no more thought, if their operation has its bit here. */
    int64_t end_of_routine;
    unsigned native_ops, express_ops;
    struct treev_channel *channel;
    struct treev_clock clock;
    bool greeted; /* and `tuning` has come from rank 0 */
    struct treev_site site;
    struct treev_tuning tuning;

    /* This rank's own, since the last agreement. */
    struct treev_stakes stakes[TREEV_COLLECT];
    struct treev_stakes stakes_if_on_node[TREEV_COLLECT]; /* until the greeting tells */
    struct treev_stopwatch watch;
    struct treev_ledger ledger;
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
