/* One intercepted call, in the same form for every operation and binding. */
#ifndef TREEV_CALL_H
#define TREEV_CALL_H

#include "block.h"
#include "settings/settings.h"

#include <mpi.h>

struct treev_type {
    MPI_Datatype handle;
    bool is_plain; /* predefined, and without gaps */
    int64_t size;
    MPI_Aint extent, true_lower_bound, true_extent;
};

/* The plain types that a communicator has met. Their handles never come back as other types. */
enum { TREEV_KNOWN_TYPES = 8 };
struct treev_known_types {
    struct {
        MPI_Datatype handle;
        int size;
    } types[TREEV_KNOWN_TYPES];
    unsigned next;
};

/* 0 unless the type is among them. */
static inline int64_t treev_known_size(const struct treev_known_types *known, MPI_Datatype handle)
{
    for (int i = 0; i < TREEV_KNOWN_TYPES; i++)
        if (known->types[i].handle == handle)
            return known->types[i].size;
    return 0;
}

/* Fills in a type from its handle; false, with a size of 0, if that is invalid. */
bool treev_measure_type(struct treev_type *type, struct treev_known_types *known);

/* Whether a type is known to be bare bytes in order. Only such a type may receive what was sent as
 * another: MPICH over UCX fails when a fragment ends inside an element of any other. */
bool treev_is_dense(MPI_Datatype type);

/* A buffer of the program's, with a block for each rank or with one block. */
struct treev_buffer {
    const void *base;
    struct treev_type type;      /* the entry points set only its handle */
    const void *counts, *displs; /* of a v-call; the displacements count extents */
    int64_t count;               /* otherwise */
    bool is_for_each;            /* of the ranks, in their order */
    bool is_wide;                /* the call is a _c form: MPI_Count and MPI_Aint, not int */

    /* Set by treev_inspect. */
    bool is_ascending;    /* each block lies wholly behind the last */
    uintptr_t first, end; /* of the memory that the blocks touch */
    bool is_on_device;

    bool is_bare; /* memcpy can move its blocks; set by treev_verify */
};

struct treev_call {
    enum treev_op op;
    struct treev_buffer own, all;
    int root; /* in an all-gather, every rank is its own */
    MPI_Comm comm;
    int rank, ranks;

    bool is_inspected;
    int argument_error;     /* this rank's; it then takes part with empty buffers */
    struct treev_load load; /* this rank's block, or all blocks at the root */

    MPI_Comm private_comm;
    struct treev_messages *messages;

    /* The outcome so far. */
    int error;
    bool is_lost; /* some data did not reach this rank, so it passes none on */
    struct {
        int rank;
        int64_t bytes, room;
    } misfit; /* the block that has caused the error, if one has: too large, or missing */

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
    return buffer->is_wide ? ((const MPI_Count *)buffer->counts)[rank]
                           : ((const int *)buffer->counts)[rank];
}

static inline int64_t treev_displ(const struct treev_buffer *buffer, int rank)
{
    if (!buffer->counts)
        return buffer->is_for_each ? buffer->count * rank : 0;
    return buffer->is_wide ? ((const MPI_Aint *)buffer->displs)[rank]
                           : ((const int *)buffer->displs)[rank];
}

static inline int64_t treev_room(const struct treev_buffer *buffer, int rank)
{
    return treev_count(buffer, rank) * buffer->type.size;
}

/* In integers, since the base may be MPI_BOTTOM. */
static inline char *treev_address_of(const struct treev_buffer *buffer, int64_t displ)
{
    return (char *)((uintptr_t)buffer->base + (uintptr_t)displ * (uintptr_t)buffer->type.extent);
}

static inline bool treev_has_all(const struct treev_call *call)
{
    return call->rank == call->root && call->op != TREEV_COLLECT;
}

/* A root that gives itself a count of 0 may pass anything for its own block. */
static inline bool treev_ignores_own(const struct treev_call *call)
{
    return treev_has_all(call) &&
           (call->own.base == MPI_IN_PLACE ||
            (treev_flow_of(call->op) != TREEV_TO_ALL && !treev_count(&call->all, call->rank)));
}

/* Whether a rank's own block may lie among those of its other buffer. */
static inline bool treev_is_aliased(const struct treev_call *call)
{
    return call->own.first < call->all.end && call->all.first < call->own.end;
}

/* The sender's choice of a way for a rank's block. At most `limit` bytes can be carried. */
static inline struct treev_block treev_block_of(const struct treev_call *call,
                                                const struct treev_buffer *buffer, int rank,
                                                int64_t limit)
{
    const int64_t bytes = treev_room(buffer, rank);
    const bool is_direct = bytes > (buffer->is_on_device ? 0 : limit);
    return (struct treev_block){bytes, call->argument_error ? TREEV_INVALID
                                       : is_direct          ? TREEV_DIRECT
                                                            : TREEV_CARRIED};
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

/* Looks at the arguments that matter on this rank, once, without a message. */
void treev_inspect(struct treev_call *call, struct treev_known_types *known);

/* How many bytes of a rank's block its receiver stores. As natively, too little room is an error,
 * and none at all is not.
 *
 * Natively an empty block is not sent, and the others are received in order. So a receiver would
 * get another call's block if this one is empty, or if it `has_dropped` an earlier one for want of
 * room. That is also how a skipped call shows, and it stops the job. */
int64_t treev_accept(struct treev_call *call, int rank, struct treev_block block, int64_t room,
                     bool has_dropped);

/* Stops the job unless a block from this rank belongs to the same operation and root. */
void treev_check_same_call(const struct treev_call *call, int sender, enum treev_op op,
                           bool has_same_root);

/* In between, errors on the communicator are only returned. */
MPI_Errhandler treev_set_handler_aside(MPI_Comm comm);
void treev_restore_handler(MPI_Comm comm, MPI_Errhandler handler);

/* Gives an error to the communicator's handler, and returns it. A fatal one is explained first. */
int treev_raise(const struct treev_call *call, int error);

#endif
