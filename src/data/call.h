/* One intercepted call, in the same form for every operation and binding. */
#ifndef TREEV_CALL_H
#define TREEV_CALL_H

#include "datatype.h"
#include "rule/sizes.h"

/* A buffer of the program's, with a block for each rank or with one block. */
struct treev_buffer {
    const void *base;
    struct treev_type type;      /* the entry points set only its handle */
    const void *counts, *displs; /* of a v-call; the displacements count extents */
    int64_t count;               /* otherwise */
    bool is_ascending;           /* set by inspection: each block lies behind the last */
    bool is_bare;                /* set by treev_verify: memcpy can move its blocks */
    bool is_for_each;            /* of the ranks, in their order */
    bool wide;                   /* the call is a _c form: MPI_Count and MPI_Aint, not int */
};

struct treev_truncation {
    int rank;
    int64_t bytes, excess;
};

struct treev_call {
    enum treev_op op;
    struct treev_buffer own, all;
    int root; /* in an all-gather, every rank is its own */
    MPI_Comm comm;

    /* Set by routing. */
    int rank, ranks;
    bool inspected;
    bool invalid; /* the arguments of this rank are, and the native call will say how */
    struct treev_load load;

    enum treev_reason objection; /* of the thresholds, to this very all-gather */

    /* The outcome so far. */
    int error;
    bool is_lost;   /* some data did not reach this rank, so it passes none on */
    bool has_fault; /* this rank, or one that it has heard of, has invalid arguments */
    struct treev_truncation truncation;

    /* Where treev_collect leaves its results. */
    void **collected;
    int **collected_counts;
};

/* Where a call keeps the arguments that op_list.h names. */
#define TREEV_FIELD_own_base own.base
#define TREEV_FIELD_own_count own.count
#define TREEV_FIELD_own_type own.type.handle
#define TREEV_FIELD_all_base all.base
#define TREEV_FIELD_all_count all.count
#define TREEV_FIELD_all_counts all.counts
#define TREEV_FIELD_all_displs all.displs
#define TREEV_FIELD_all_type all.type.handle
#define TREEV_FIELD_root root

static inline int64_t treev_count(const struct treev_buffer *buffer, int rank)
{
    if (!buffer->counts)
        return buffer->count;
    return buffer->wide ? ((const MPI_Count *)buffer->counts)[rank]
                        : ((const int *)buffer->counts)[rank];
}

static inline int64_t treev_displ(const struct treev_buffer *buffer, int rank)
{
    if (!buffer->counts)
        return buffer->is_for_each ? buffer->count * rank : 0;
    return buffer->wide ? ((const MPI_Aint *)buffer->displs)[rank]
                        : ((const int *)buffer->displs)[rank];
}

static inline int64_t treev_room(const struct treev_buffer *buffer, int rank)
{
    return treev_count(buffer, rank) * buffer->type.size;
}

static inline bool treev_in_place(const struct treev_call *call)
{
    return call->own.base == MPI_IN_PLACE && call->rank == call->root;
}

/* Keeps a call's first error. */
static inline bool treev_check(struct treev_call *call, int error)
{
    if (call->error == MPI_SUCCESS)
        call->error = error;
    return error == MPI_SUCCESS;
}

static inline void treev_lose(struct treev_call *call, int error)
{
    call->is_lost |= !treev_check(call, error);
}

/* How much of a rank's block is to be stored. As natively, too little room is an error, and none at
 * all is not. */
static inline int64_t treev_fit(struct treev_call *call, int rank, int64_t bytes, int64_t room)
{
    if (bytes > room && room && call->error == MPI_SUCCESS) {
        call->truncation = (struct treev_truncation){rank, bytes, bytes - room};
        call->error = MPI_ERR_TRUNCATE;
    }
    return treev_min(bytes, room);
}

/* For a rank that has room for a block, and gets none because its sender's arguments are invalid.
 */
static inline void treev_miss(struct treev_call *call)
{
    call->has_fault = true;
    treev_check(call, MPI_ERR_OTHER);
}

/* Each looks at the arguments that matter on this rank, and sets `invalid`, `load` and the types'
 * measures. A rank's load is its own block, or all blocks at the root. */
typedef void treev_inspector(struct treev_call *call, struct treev_type *last_type);
treev_inspector treev_inspect_own, treev_inspect_regular, treev_inspect_irregular;

/* In between, errors on the communicator are only returned. */
MPI_Errhandler treev_set_handler_aside(MPI_Comm comm);
void treev_restore_handler(MPI_Comm comm, MPI_Errhandler handler);

/* Gives an error to the communicator's handler, and returns it. A fatal one is explained first. */
int treev_raise_error(const struct treev_call *call, int error);

static inline int treev_raise(const struct treev_call *call, int error)
{
    return error == MPI_SUCCESS ? error : treev_raise_error(call, error);
}

#endif
