#include "pack.h"

#include "stack.h"
#include "tags.h"

#include <limits.h>
#include <stdlib.h>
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
    return make_span(treev_address_of(buffer, run.displ), (run.bytes + type->size - 1) / type->size,
                     type->handle, type->extent);
}

static void make_alone(void *context)
{
    MPI_Comm *const comm = context, parent = *comm;
    MPI_Group all = MPI_GROUP_NULL, me = MPI_GROUP_NULL;
    MPI_Errhandler handler = treev_set_handler_aside(parent);
    int rank = 0;
    PMPI_Comm_rank(parent, &rank);
    PMPI_Comm_group(parent, &all);
    PMPI_Group_incl(all, 1, &rank, &me);
    if (PMPI_Comm_create_group(parent, me, TREEV_TAG_SELF, comm) == MPI_SUCCESS)
        PMPI_Comm_set_errhandler(*comm, MPI_ERRORS_RETURN);
    else
        *comm = MPI_COMM_NULL;
    PMPI_Group_free(&all);
    PMPI_Group_free(&me);
    treev_restore_handler(parent, handler);
}

MPI_Comm treev_make_alone(MPI_Comm comm)
{
    treev_run_with_room(make_alone, &comm);
    return comm;
}

/* Few calls come here, so a communicator on one node makes its quiet one only now. */
static int send_to_self(struct treev_packer *packer, struct treev_span from, struct treev_span to)
{
    int rank = 0, error = MPI_ERR_OTHER;
    if (packer->quiet == MPI_COMM_NULL)
        packer->quiet = treev_make_alone(packer->comm);
    if (packer->quiet != MPI_COMM_NULL && PMPI_Comm_rank(packer->quiet, &rank) == MPI_SUCCESS)
        error = PMPI_Sendrecv(from.address, from.count, from.type, rank, TREEV_TAG_SELF, to.address,
                              to.count, to.type, rank, TREEV_TAG_SELF, packer->quiet,
                              MPI_STATUS_IGNORE);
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

TREEV_HOT static int convert_with_mpi(struct treev_packer *packer,
                                      const struct treev_buffer *buffer, struct treev_run run,
                                      char *packed, bool pack)
{
    int error = MPI_SUCCESS;
    while (run.bytes && error == MPI_SUCCESS) {
        const int64_t count = (run.bytes < INT_MAX ? run.bytes : INT_MAX) / buffer->type.size;
        /* MPI_Pack can do neither part of an element nor one of 2 GiB. */
        if (!count || packer->access == TREEV_BY_MESSAGE) {
            const struct treev_span typed = treev_span_of(buffer, run);
            const struct treev_span bytes = treev_packed_span(packed, run.bytes);
            return send_to_self(packer, pack ? typed : bytes, pack ? bytes : typed);
        }
        const int bytes = (int)(count * buffer->type.size);
        struct treev_span span = {treev_address_of(buffer, run.displ), (int)count,
                                  buffer->type.handle, false};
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

TREEV_HOT int treev_convert(struct treev_packer *packer, const struct treev_buffer *buffer,
                            struct treev_run run, char *packed, bool pack)
{
    if (!buffer->is_bare || !run.bytes)
        return convert_with_mpi(packer, buffer, run, packed, pack);
    void *const blocks = treev_address_of(buffer, run.displ);
    memmove(pack ? packed : blocks, pack ? blocks : packed, (size_t)run.bytes);
    return MPI_SUCCESS;
}

int treev_convert_part(struct treev_packer *packer, struct treev_stream *stream, int64_t offset,
                       char *packed, int64_t bytes)
{
    const int64_t size = stream->buffer->type.size, end = offset + bytes;
    int error = MPI_SUCCESS;
    for (; offset < end && error == MPI_SUCCESS; offset += bytes, packed += bytes) {
        const int64_t within = offset % size, left = end - offset;
        struct treev_run run = {stream->run.displ + offset / size, left - left % size, 0};
        if (!within && (run.bytes || end == stream->run.bytes)) {
            bytes = run.bytes = end == stream->run.bytes ? left : run.bytes;
            error = treev_convert(packer, stream->buffer, run, packed, stream->packs);
            continue;
        }
        if (!stream->element && !(stream->element = malloc((size_t)size)))
            return MPI_ERR_NO_MEM;
        bytes = treev_min(left, size - within);
        run.bytes = treev_min(size, stream->run.bytes - (offset - within));
        if (!stream->packs)
            memcpy(stream->element + within, packed, (size_t)bytes);
        if (stream->packs ? !within : within + bytes == run.bytes)
            error = treev_convert(packer, stream->buffer, run, stream->element, stream->packs);
        if (stream->packs)
            memcpy(packed, stream->element + within, (size_t)bytes);
    }
    return error;
}

struct bounds {
    uintptr_t first, end;
};

static struct bounds bounds_of(const struct treev_stream *stream)
{
    const struct treev_type *const type = &stream->buffer->type;
    const MPI_Aint stride = (stream->run.bytes - 1) / type->size * type->extent;
    MPI_Aint lower_bound = 0, extent = 0;
    PMPI_Type_get_true_extent(type->handle, &lower_bound, &extent);
    const uintptr_t first = (uintptr_t)treev_address_of(stream->buffer, stream->run.displ) +
                            (uintptr_t)(lower_bound + treev_min(stride, 0));
    return (struct bounds){first, first + (uintptr_t)(extent + labs(stride))};
}

/* In parts, unless the two may overlap. */
static int copy_with_mpi(struct treev_packer *packer, struct treev_stream from,
                         struct treev_stream to)
{
    enum { ON_STACK = 512, PART = 32 * 1024 };
    char few[ON_STACK];
    int64_t part = to.run.bytes;
    if (part > PART) {
        const struct bounds source = bounds_of(&from), target = bounds_of(&to);
        part = source.first < target.end && target.first < source.end ? part : PART;
    }
    char *const packed = part > ON_STACK ? malloc((size_t)part) : few;
    int error = packed ? MPI_SUCCESS : MPI_ERR_NO_MEM;
    for (int64_t offset = 0; offset < to.run.bytes && error == MPI_SUCCESS; offset += part) {
        const int64_t bytes = treev_min(part, to.run.bytes - offset);
        error = treev_convert_part(packer, &from, offset, packed, bytes);
        if (error == MPI_SUCCESS)
            error = treev_convert_part(packer, &to, offset, packed, bytes);
    }
    if (part > ON_STACK)
        free(packed);
    free(from.element);
    free(to.element);
    return error;
}

TREEV_HOT void treev_copy_own(struct treev_packer *packer, struct treev_call *call,
                              const struct treev_buffer *from, const struct treev_buffer *to)
{
    const int rank = call->rank;
    const int64_t sent = treev_in_place(call) ? 0 : treev_room(from, rank);
    const int64_t bytes = sent ? treev_fit(call, rank, sent, treev_room(to, rank)) : 0;
    const struct treev_run source = {treev_displ(from, rank), sent, 0},
                           target = {treev_displ(to, rank), bytes, 0};
    if (bytes && from->is_bare && to->is_bare)
        memmove(treev_address_of(to, target.displ), treev_address_of(from, source.displ),
                (size_t)bytes);
    else if (bytes)
        treev_check(call, copy_with_mpi(packer, (struct treev_stream){from, source, true, NULL},
                                        (struct treev_stream){to, target, false, NULL}));
}

int treev_ask_mpi_to_verify(const struct treev_packer *packer, struct treev_buffer *buffer,
                            int blocks)
{
    enum { WORTH_ASKING = 4096 }; /* bytes, for which memcpy repays a look into the type */
    int rank = 0;
    while (rank < blocks && !treev_room(buffer, rank))
        rank++;
    if (rank == blocks)
        return MPI_SUCCESS;
    const bool is_quiet = packer->quiet != MPI_COMM_NULL;
    MPI_Errhandler handler = is_quiet ? MPI_ERRHANDLER_NULL : treev_set_handler_aside(packer->comm);
    const int error =
        PMPI_Send(treev_address_of(buffer, treev_displ(buffer, rank)), 1, buffer->type.handle,
                  MPI_PROC_NULL, 0, is_quiet ? packer->quiet : packer->comm);
    if (!is_quiet)
        treev_restore_handler(packer->comm, handler);
    buffer->is_bare |= packer->access == TREEV_BY_MEMCPY &&
                       treev_room(buffer, rank) >= WORTH_ASKING &&
                       treev_is_dense(buffer->type.handle);
    return error;
}
