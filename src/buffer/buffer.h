/* One of a call's two buffers, which has either one block or a block for each rank. */
#ifndef TREEV_BUFFER_H
#define TREEV_BUFFER_H

#include "base/arithmetic.h"
#include "base/block.h"
#include "datatype.h"

#include <stddef.h>

struct treev_buffer {
    /* The program's arguments. */
    const void *base;
    struct treev_type type;      /* the entry points set only its handle */
    const void *counts, *displs; /* of a v-call; the displacements count extents */
    int64_t count;               /* of any other */
    bool is_for_each;            /* of the ranks, in their order */
    bool is_wide;                /* the call is a _c form: MPI_Count and MPI_Aint, not int */

    /* From treev_inspect. */
    struct treev_range range; /* of the memory that the blocks touch */
    bool is_ascending;        /* each block lies wholly behind the last */
    bool is_on_device;

    /* From treev_admit. */
    bool is_dense;     /* its blocks are just bytes in order */
    bool is_bare;      /* and in the host's memory, so that memcpy can move them */
    bool has_own_type; /* treev has replaced the program's, and has to free that */
};

static inline int64_t treev_count(const struct treev_buffer *buffer, int rank)
{
    if (!buffer->counts)
        return buffer->count;
    if (buffer->is_wide)
        return ((const MPI_Count *)buffer->counts)[rank];
    return ((const int *)buffer->counts)[rank];
}

static inline int64_t treev_displ(const struct treev_buffer *buffer, int rank)
{
    if (!buffer->counts)
        return buffer->is_for_each ? buffer->count * rank : 0;
    if (buffer->is_wide)
        return ((const MPI_Aint *)buffer->displs)[rank];
    return ((const int *)buffer->displs)[rank];
}

/* The bytes that a sender has for a rank's block, or that a receiver can take of it. */
static inline int64_t treev_room(const struct treev_buffer *buffer, int rank)
{
    return treev_count(buffer, rank) * buffer->type.size;
}

/* In integers, since the base may be MPI_BOTTOM. */
static inline char *treev_address_of(const struct treev_buffer *buffer, int64_t displ)
{
    return (char *)((uintptr_t)buffer->base + (uintptr_t)displ * (uintptr_t)buffer->type.extent);
}

static inline char *treev_block_address(const struct treev_buffer *buffer, int rank)
{
    return treev_address_of(buffer, treev_displ(buffer, rank));
}

static inline bool treev_is_empty(const struct treev_buffer *buffer)
{
    return buffer->range.first == buffer->range.end;
}

/* Of the array of counts, and at most of that of displacements. */
static inline int64_t treev_array_bytes(const struct treev_buffer *buffer, int ranks)
{
    return ranks * (int64_t)(buffer->is_wide ? sizeof(MPI_Count) : sizeof(int));
}

/* Whether storing into this range could change the buffer's counts or displacements. */
static inline bool treev_holds_counts(struct treev_range range, const struct treev_buffer *buffer,
                                      int ranks)
{
    const int64_t bytes = treev_array_bytes(buffer, ranks);
    return buffer->counts && (treev_overlap(range, treev_range_of(buffer->counts, bytes)) ||
                              treev_overlap(range, treev_range_of(buffer->displs, bytes)));
}

/* The sender's choice for a block that can be carried up to `limit` bytes. Only MPI can send from a
 * device. */
static inline struct treev_block treev_block_to_send(const struct treev_buffer *buffer, int rank,
                                                     int64_t limit)
{
    const int64_t bytes = treev_room(buffer, rank);
    const bool is_direct = bytes > limit || (bytes && buffer->is_on_device);
    return (struct treev_block){bytes, is_direct ? TREEV_DIRECT : TREEV_CARRIED};
}

/* Fills in the type, the range and the order of a buffer with so many blocks, and sums those up.
 * Returns the class of what is wrong with its counts or its type. */
int treev_measure_buffer(struct treev_buffer *buffer, int blocks, struct treev_load *load,
                         struct treev_known_types *known);

/* Whether a rank's block surely shares memory with another. The elements of a type with gaps may
 * interleave, and are taken not to. */
bool treev_overlaps_another(const struct treev_buffer *buffer, int ranks, int rank);

#endif
