#include "pack.h"

#include "process.h"

#include <limits.h>

/* Makes two spans one element of a new type. */
static struct treev_span join(struct treev_span first, struct treev_span second)
{
    struct treev_span span = {first.address, 1, MPI_DATATYPE_NULL, true};
    PMPI_Type_create_struct(2, (int[]){first.count, second.count},
                            (MPI_Aint[]){0, (MPI_Aint)second.address - (MPI_Aint)first.address},
                            (MPI_Datatype[]){first.type, second.type}, &span.type);
    PMPI_Type_commit(&span.type);
    treev_free_span(&first);
    return span;
}

static struct treev_span make_span(void *address, int64_t count, MPI_Datatype type, MPI_Aint extent)
{
    enum { CHUNK = 1 << 30 };
    if (count <= INT_MAX)
        return (struct treev_span){address, (int)count, type, false};
    struct treev_span chunks = {address, (int)(count / CHUNK), MPI_DATATYPE_NULL, true};
    const uintptr_t rest = (uintptr_t)address + (uintptr_t)((count - count % CHUNK) * extent);
    PMPI_Type_contiguous(CHUNK, type, &chunks.type);
    return join(chunks, (struct treev_span){(void *)rest, (int)(count % CHUNK), type, false});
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

TREEV_HOT int treev_convert_with_mpi(const struct treev_call *call,
                                     const struct treev_buffer *buffer, int64_t displ,
                                     int64_t bytes, char *packed, bool packs)
{
    enum { SURELY_EAGER = 512 }; /* bytes */
    /* MPI_Pack can do neither 2 GiB nor part of an element, and may not reach a device. */
    const int64_t count = bytes > INT_MAX || buffer->is_on_device ? 0 : bytes / buffer->type.size;
    const int whole = (int)(count * buffer->type.size);
    int error = MPI_SUCCESS, offset = 0;
    char elsewhere = 0;
    if (count) {
        struct treev_span span = treev_span_of(buffer, displ, whole);
        if (!span.address) /* MPICH's MPI_Pack and MPI_Unpack reject MPI_BOTTOM */
            span = join(treev_packed_span(&elsewhere, 0), span);
        error = packs ? PMPI_Pack(span.address, span.count, span.type, packed, whole, &offset,
                                  call->private_comm)
                      : PMPI_Unpack(packed, whole, &offset, span.address, span.count, span.type,
                                    call->private_comm);
        treev_free_span(&span);
    }
    if (whole == bytes || error != MPI_SUCCESS)
        return error;
    /* Open MPI 5 copies a long contiguous message to its sender with memcpy, even into a device. */
    const bool needs_gap = buffer->is_on_device && !packs && bytes > SURELY_EAGER;
    const struct treev_span typed = treev_span_of(buffer, displ + count, bytes - whole);
    struct treev_span rest = treev_packed_span(packed + whole, bytes - whole - needs_gap);
    if (needs_gap)
        rest = join(rest, treev_packed_span(memcpy(&elsewhere, packed + bytes - 1, 1), 1));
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
    if (bytes != room || a.temporary || b.temporary || from->is_on_device || !from->base ||
        !to->base || treev_is_aliased(call) || !treev_world_exists())
        treev_check(call, send_to_self(call, a, b));
    else
        treev_check(call, PMPI_Allgather(a.address, a.count, a.type, b.address, b.count, b.type,
                                         MPI_COMM_SELF));
}

/* MPI judges the arguments in a send to nobody, so it accepts here what it accepts natively. */
TREEV_HOT static int verify(const struct treev_call *call, struct treev_buffer *buffer)
{
    enum { WORTH_ASKING = 4096 }; /* bytes, for which memcpy repays a look into the type */
    const struct treev_type *const type = &buffer->type;
    const bool is_empty = buffer->first == buffer->end;
    const bool is_ignored = buffer == &call->own ? treev_ignores_own(call) : !treev_has_all(call);
    if (is_ignored)
        return MPI_SUCCESS;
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
    const int error = call->argument_error ? call->argument_error : verify(call, &call->own);
    return error != MPI_SUCCESS ? error : verify(call, &call->all);
}
