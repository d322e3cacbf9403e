#include "pack.h"

#include <limits.h>
#include <string.h>

static struct treev_span make_span(void *address, int64_t count, MPI_Datatype type, MPI_Aint extent)
{
    enum { CHUNK = 1 << 30 };
    if (count <= INT_MAX)
        return (struct treev_span){address, (int)count, type, false};
    struct treev_span span = {address, 1, MPI_DATATYPE_NULL, true};
    int lengths[2] = {(int)(count / CHUNK), (int)(count % CHUNK)};
    MPI_Aint offsets[2] = {0, (MPI_Aint)(count - count % CHUNK) * extent};
    MPI_Datatype types[2] = {MPI_DATATYPE_NULL, type};
    PMPI_Type_contiguous(CHUNK, type, &types[0]);
    PMPI_Type_create_struct(2, lengths, offsets, types, &span.type);
    PMPI_Type_commit(&span.type);
    PMPI_Type_free(&types[0]);
    return span;
}

struct treev_span treev_packed_span(const void *data, int64_t bytes)
{
    return make_span((void *)data, bytes, MPI_PACKED, 1);
}

void treev_free_span(struct treev_span *span)
{
    if (span->temporary)
        PMPI_Type_free(&span->type);
}

/* The last element may be partly filled. */
TREEV_HOT struct treev_span treev_span_of(const struct treev_buffer *buffer, struct treev_run run)
{
    const struct treev_type *const type = &buffer->type;
    return make_span(treev_address_of(buffer, run), (run.bytes + type->size - 1) / type->size,
                     type->handle, type->extent);
}

int treev_send_to_self(const struct treev_packer *packer, struct treev_span from,
                       struct treev_span to)
{
    const int rank = packer->rank;
    const int error =
        PMPI_Sendrecv(from.address, from.count, from.type, rank, packer->tag, to.address, to.count,
                      to.type, rank, packer->tag, packer->comm, MPI_STATUS_IGNORE);
    treev_free_span(&from);
    treev_free_span(&to);
    return error;
}

/* MPICH's MPI_Pack and MPI_Unpack reject MPI_BOTTOM, so this starts from another address. */
static struct treev_span off_bottom(struct treev_span span)
{
    static char anchor;
    MPI_Aint back = -(MPI_Aint)&anchor;
    struct treev_span moved = {&anchor, 1, MPI_DATATYPE_NULL, true};
    PMPI_Type_create_hindexed(1, &span.count, &back, span.type, &moved.type);
    PMPI_Type_commit(&moved.type);
    return moved;
}

TREEV_HOT static int convert_with_mpi(const struct treev_packer *packer,
                                      const struct treev_buffer *buffer, struct treev_run run,
                                      char *packed, bool pack)
{
    int error = MPI_SUCCESS;
    while (run.bytes && error == MPI_SUCCESS) {
        const int64_t count = (run.bytes < INT_MAX ? run.bytes : INT_MAX) / buffer->type.size;
        if (!count) { /* MPI_Pack can do neither part of an element nor one of 2 GiB */
            const struct treev_span typed = treev_span_of(buffer, run);
            const struct treev_span bytes = treev_packed_span(packed, run.bytes);
            return treev_send_to_self(packer, pack ? typed : bytes, pack ? bytes : typed);
        }
        const int bytes = (int)(count * buffer->type.size);
        struct treev_span span = {treev_address_of(buffer, run), (int)count, buffer->type.handle,
                                  false};
        int offset = 0;
        if (!span.address)
            span = off_bottom(span);
        error = pack ? PMPI_Pack(span.address, span.count, span.type, packed, bytes, &offset,
                                 packer->comm)
                     : PMPI_Unpack(packed, bytes, &offset, span.address, span.count, span.type,
                                   packer->comm);
        treev_free_span(&span);
        run.displ += count;
        run.bytes -= bytes;
        packed += bytes;
    }
    return error;
}

TREEV_HOT int treev_convert(const struct treev_packer *packer, const struct treev_buffer *buffer,
                            struct treev_run run, char *packed, bool pack)
{
    if (!treev_is_host_bytes(packer, buffer) || !run.bytes)
        return convert_with_mpi(packer, buffer, run, packed, pack);
    void *const blocks = treev_address_of(buffer, run);
    memmove(pack ? packed : blocks, pack ? blocks : packed, (size_t)run.bytes);
    return MPI_SUCCESS;
}

int treev_ask_mpi_to_verify(const struct treev_packer *packer, const struct treev_buffer *buffer,
                            int blocks)
{
    for (int rank = 0; rank < blocks; rank++)
        if (treev_room(buffer, rank))
            return PMPI_Send(
                treev_address_of(buffer, (struct treev_run){treev_displ(buffer, rank), 0, 0}), 1,
                buffer->type.handle, MPI_PROC_NULL, 0, packer->comm);
    return MPI_SUCCESS;
}
