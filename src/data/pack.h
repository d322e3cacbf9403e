/* Between the program's buffers and packed bytes. Only MPI's messages touch a device's. */
#ifndef TREEV_PACK_H
#define TREEV_PACK_H

#include "call.h"

#include <string.h>

/* The tags on a private communicator. MPI promises them up to 32767. */
enum treev_tag {
    /* Tags below this number the calls, for messages whose sender the receiver cannot name. No rank
     * runs further ahead than the next agreement. */
    TREEV_CALL_TAGS = 24576,
    TREEV_TAG_SUMMARY,
    TREEV_TAG_SELF,
    TREEV_TAG_SET_UP,
    TREEV_TAG_ALLGATHER,
    TREEV_TAG_DIRECT, /* one for each operation */
    TREEV_TAG_BUNDLE = TREEV_TAG_DIRECT + TREEV_OP_COUNT,
    TREEV_BUNDLE_TAGS = 8000
};

/* Memory as an MPI call takes it. */
struct treev_span {
    void *address;
    int count;
    MPI_Datatype type;
    bool temporary; /* the type is ours, for a count beyond int */
};

struct treev_span treev_packed_span(const void *data, int64_t bytes);
void treev_free_span(struct treev_span *span);

/* The last element may be partly filled. */
struct treev_span treev_span_of(const struct treev_buffer *buffer, int64_t displ, int64_t bytes);

/* Makes the buffers of an inspected call ready for the functions below. Returns what is wrong with
 * its arguments, such as an uncommitted type, and raises nothing. */
int treev_verify(struct treev_call *call);

int treev_convert_with_mpi(const struct treev_call *call, const struct treev_buffer *buffer,
                           int64_t displ, int64_t bytes, char *packed, bool packs);

/* Copies `bytes` of the blocks at `displ`, from `offset` on. Unless the buffer is bare, that has to
 * be the start of an element. */
static inline int treev_convert(const struct treev_call *call, const struct treev_buffer *buffer,
                                int64_t displ, int64_t offset, int64_t bytes, const char *packed,
                                bool packs)
{
    char *const blocks = (char *)((uintptr_t)treev_address_of(buffer, displ) + (uintptr_t)offset);
    if (bytes && !buffer->is_bare)
        return treev_convert_with_mpi(call, buffer, displ + offset / buffer->type.size, bytes,
                                      (char *)packed, packs);
    if (bytes)
        memmove(packs ? (char *)packed : blocks, packs ? blocks : packed, (size_t)bytes);
    return MPI_SUCCESS;
}

static inline void treev_pack(struct treev_call *call, const struct treev_buffer *buffer,
                              int64_t displ, int64_t bytes, char *packed)
{
    treev_lose(call, treev_convert(call, buffer, displ, 0, bytes, packed, true));
}

static inline void treev_unpack(struct treev_call *call, const struct treev_buffer *buffer,
                                int64_t displ, int64_t bytes, const char *packed)
{
    treev_check(call, treev_convert(call, buffer, displ, 0, bytes, packed, false));
}

/* The root's own block, from one of its buffers to the other. */
void treev_copy_own(struct treev_call *call, const struct treev_buffer *from,
                    const struct treev_buffer *to);

#endif
