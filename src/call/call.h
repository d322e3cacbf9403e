/* One intercepted call, in the same form for every operation and binding. */
#ifndef TREEV_CALL_H
#define TREEV_CALL_H

#include "base/operations.h"
#include "buffer/buffer.h"

/* A block that is larger than its receiver's room. */
struct treev_misfit {
    int rank;
    int64_t bytes, room;
};

struct treev_call {
    enum treev_op op;
    struct treev_buffer own; /* with this rank's block */
    struct treev_buffer all; /* with a block for each rank; it matters only at the root */
    int root;                /* in an all-gather, every rank is its own */
    MPI_Comm comm;
    int rank, ranks;

    /* From treev_inspect. */
    int argument_error;
    struct treev_load load; /* this rank's block, or all blocks at the root */

    /* For a call that treev runs. */
    MPI_Comm private_comm;
    struct treev_messages *messages;
    void *copied_counts; /* see treev_admit */

    /* The outcome so far. */
    int error;
    struct treev_misfit misfit; /* if that has caused the error */
    bool is_lost;               /* some data did not reach this rank, so it passes none on */
    int single_copies;

    /* For treev_collect. */
    void **collected;
    int **collected_counts;
    bool drops_blocks; /* the root has no buffer, and only lets the senders finish */
};

/* Where a call keeps the arguments that operations.h names. */
#define TREEV_FIELD_own_base own.base
#define TREEV_FIELD_own_count own.count
#define TREEV_FIELD_own_type own.type.handle
#define TREEV_FIELD_all_base all.base
#define TREEV_FIELD_all_count all.count
#define TREEV_FIELD_all_counts all.counts
#define TREEV_FIELD_all_displs all.displs
#define TREEV_FIELD_all_type all.type.handle
#define TREEV_FIELD_root root

/* Whether the program has given this rank a buffer for all blocks. */
static inline bool treev_has_all(const struct treev_call *call)
{
    return call->rank == call->root && call->op != TREEV_COLLECT;
}

/* A root that gives itself a count of 0 may pass anything for its own block. */
static inline bool treev_ignores_own(const struct treev_call *call)
{
    if (!treev_has_all(call))
        return false;
    if (call->own.base == MPI_IN_PLACE)
        return true;
    return !treev_is_allgather(call->op) && !treev_count(&call->all, call->rank);
}

/* Whether a rank's own block may lie among those of its other buffer. */
static inline bool treev_is_aliased(const struct treev_call *call)
{
    return treev_overlap(call->own.range, call->all.range);
}

/* Whether the root has as many bytes for its own block in both buffers. */
static inline bool treev_own_block_matches(const struct treev_call *call)
{
    return call->own.base == MPI_IN_PLACE ||
           treev_room(&call->own, call->rank) == treev_room(&call->all, call->rank);
}

/* Keeps a call's first error. */
static inline void treev_note_error(struct treev_call *call, int error)
{
    if (call->error == MPI_SUCCESS)
        call->error = error;
}

/* For an error after which this rank lacks data that others wait for. */
static inline void treev_note_loss(struct treev_call *call, int error)
{
    treev_note_error(call, error);
    if (error != MPI_SUCCESS)
        call->is_lost = true;
}

#endif
