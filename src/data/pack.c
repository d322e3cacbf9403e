#include "pack.h"

#include "process.h"

#include <limits.h>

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

TREEV_HOT struct treev_span treev_span_of(const struct treev_buffer *buffer, int64_t displ,
                                          int64_t bytes)
{
    const struct treev_type *const type = &buffer->type;
    return make_span(treev_address_of(buffer, displ), (bytes + type->size - 1) / type->size,
                     type->handle, type->extent);
}

/* MPI streams this without a buffer, and reaches a device's memory if it can at all. */
static int send_to_self(const struct treev_call *call, struct treev_span from, struct treev_span to)
{
    const int error = PMPI_Sendrecv(from.address, from.count, from.type, call->rank, TREEV_TAG_SELF,
                                    to.address, to.count, to.type, call->rank, TREEV_TAG_SELF,
                                    call->private_comm, MPI_STATUS_IGNORE);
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

TREEV_HOT int treev_convert_with_mpi(const struct treev_call *call,
                                     const struct treev_buffer *buffer, int64_t displ,
                                     int64_t bytes, char *packed, bool packs)
{
    /* MPI_Pack can do neither 2 GiB nor part of an element, and may not reach a device. */
    const int64_t count = bytes > INT_MAX || buffer->is_on_device ? 0 : bytes / buffer->type.size;
    const int whole = (int)(count * buffer->type.size);
    int error = MPI_SUCCESS, offset = 0;
    if (count) {
        struct treev_span span = treev_span_of(buffer, displ, whole);
        if (!span.address)
            span = off_bottom(span);
        error = packs ? PMPI_Pack(span.address, span.count, span.type, packed, whole, &offset,
                                  call->private_comm)
                      : PMPI_Unpack(packed, whole, &offset, span.address, span.count, span.type,
                                    call->private_comm);
        treev_free_span(&span);
    }
    if (whole == bytes || error != MPI_SUCCESS)
        return error;
    const struct treev_span typed = treev_span_of(buffer, displ + count, bytes - whole),
                            rest = treev_packed_span(packed + whole, bytes - whole);
    return send_to_self(call, packs ? typed : rest, packs ? rest : typed);
}

/* Between two derived types, MPI's own collectives copy in one pass, and a message takes two. */
TREEV_HOT void treev_copy_own(struct treev_call *call, const struct treev_buffer *from,
                              const struct treev_buffer *to)
{
    const int rank = call->rank;
    const int64_t sent = treev_room(from, rank), room = sent ? treev_room(to, rank) : 0;
    const int64_t bytes =
        treev_accept(call, rank, (struct treev_block){sent, TREEV_CARRIED}, room, false);
    const int64_t source = treev_displ(from, rank), target = treev_displ(to, rank);
    if (from->is_bare) {
        treev_unpack(call, to, target, bytes, treev_address_of(from, source));
        return;
    }
    if (!bytes || bytes % from->type.size) /* the latter only after a truncation */
        return;
    if (to->is_bare) {
        treev_pack(call, from, source, bytes, treev_address_of(to, target));
        return;
    }
    const struct treev_span a = treev_span_of(from, source, bytes),
                            b = treev_span_of(to, target, bytes);
    if (bytes != room || a.temporary || b.temporary || from->is_on_device || to->is_on_device ||
        !from->base || !to->base || treev_is_aliased(call) || !treev_world_exists())
        treev_check(call, send_to_self(call, a, b));
    else
        treev_check(call, PMPI_Allgather(a.address, a.count, a.type, b.address, b.count, b.type,
                                         MPI_COMM_SELF));
}

/* With MPI_BOTTOM, the parts of one element may lie in several kinds of memory. */
bool treev_lies_on_device(const struct treev_buffer *buffer)
{
    return buffer->first != buffer->end &&
           (!buffer->base || treev_is_on_device((void *)buffer->first));
}

/* MPI judges the arguments in a send to nobody, so it accepts here what it accepts natively. */
TREEV_HOT static int verify(const struct treev_call *call, struct treev_buffer *buffer,
                            bool has_driver)
{
    enum { WORTH_ASKING = 4096 }; /* bytes, for which memcpy repays a look into the type */
    const struct treev_type *const type = &buffer->type;
    const bool is_empty = buffer->first == buffer->end;
    const bool is_ignored = buffer == &call->own ? treev_ignores_own(call) : !treev_has_all(call);
    if (is_ignored)
        return MPI_SUCCESS;
    buffer->is_on_device = has_driver && treev_lies_on_device(buffer);
    buffer->is_bare =
        !buffer->is_on_device && (type->is_plain || (buffer->end - buffer->first >= WORTH_ASKING &&
                                                     treev_is_dense(type->handle)));
    if (is_empty ? type->handle != MPI_DATATYPE_NULL : type->is_plain && buffer->first)
        return MPI_SUCCESS;
    return PMPI_Send((void *)(buffer->first - (uintptr_t)type->true_lower_bound), !is_empty,
                     type->handle, MPI_PROC_NULL, 0, call->private_comm);
}

TREEV_HOT int treev_verify(struct treev_call *call)
{
    const bool has_driver = treev_has_gpu_driver();
    const int error =
        call->argument_error ? call->argument_error : verify(call, &call->own, has_driver);
    return error != MPI_SUCCESS ? error : verify(call, &call->all, has_driver);
}
