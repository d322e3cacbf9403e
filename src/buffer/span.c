#include "span.h"

#include "base/compiler.h"

#include <limits.h>

void treev_free_span(struct treev_span *span)
{
    if (span->has_own_type)
        PMPI_Type_free(&span->type);
}

struct treev_span treev_join_spans(struct treev_span first, struct treev_span second)
{
    int counts[] = {first.count, second.count};
    MPI_Aint offsets[] = {0, (MPI_Aint)second.address - (MPI_Aint)first.address};
    MPI_Datatype types[] = {first.type, second.type};
    struct treev_span span = {.address = first.address, .count = 1, .has_own_type = true};
    PMPI_Type_create_struct(2, counts, offsets, types, &span.type);
    PMPI_Type_commit(&span.type);
    treev_free_span(&first);
    treev_free_span(&second);
    return span;
}

/* A count beyond int becomes whole chunks, and a rest. */
static struct treev_span make_span(void *address, int64_t count, MPI_Datatype type, MPI_Aint extent)
{
    enum { CHUNK = 1 << 30 };
    if (count <= INT_MAX)
        return (struct treev_span){.address = address, .count = (int)count, .type = type};
    struct treev_span chunks = {
        .address = address, .count = (int)(count / CHUNK), .has_own_type = true};
    PMPI_Type_contiguous(CHUNK, type, &chunks.type);
    const int64_t chunked_bytes = (count - count % CHUNK) * extent;
    const struct treev_span rest = {.address = (void *)((uintptr_t)address + chunked_bytes),
                                    .count = (int)(count % CHUNK),
                                    .type = type};
    return treev_join_spans(chunks, rest);
}

struct treev_span treev_packed_span(const void *data, int64_t bytes)
{
    return make_span((void *)data, bytes, MPI_PACKED, 1);
}

TREEV_HOT struct treev_span treev_span_of(const struct treev_buffer *buffer, int64_t displ,
                                          int64_t bytes)
{
    const struct treev_type *const type = &buffer->type;
    const int64_t count = (bytes + type->size - 1) / type->size;
    return make_span(treev_address_of(buffer, displ), count, type->handle, type->extent);
}
