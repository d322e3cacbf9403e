#include "pack.h"

#include "base/compiler.h"
#include "buffer/span.h"
#include "gpu/gpu.h"
#include "process/mpi_library.h"
#include "process/process.h"
#include "tags.h"

#include <limits.h>

static struct treev_span span_of(struct treev_piece piece)
{
    const int64_t skipped = piece.offset / piece.buffer->type.size;
    return treev_span_of(piece.buffer, piece.displ + skipped, piece.bytes);
}

/* MPI streams this without a buffer, and reaches a device's memory if it supports GPUs. */
static int send_to_self(const struct treev_call *call, struct treev_span from, struct treev_span to)
{
    const int error = PMPI_Sendrecv(from.address, from.count, from.type, call->rank, TREEV_TAG_SELF,
                                    to.address, to.count, to.type, call->rank, TREEV_TAG_SELF,
                                    call->private_comm, MPI_STATUS_IGNORE);
    treev_free_span(&from);
    treev_free_span(&to);
    return error;
}

/* An MPICH without GPU support still reaches a device between nodes, through UCX. But it would copy
 * a rank's message to itself with memcpy. */
static bool needs_driver(const struct treev_buffer *buffer)
{
    return buffer->is_on_device && buffer->is_dense && treev_mpi_denies_gpus();
}

/* The start of a piece that MPI_Pack and MPI_Unpack can do. They can do neither 2 GiB nor part of
 * an element, and may not reach a device. */
static struct treev_piece whole_elements_of(struct treev_piece piece)
{
    if (piece.bytes > INT_MAX || piece.buffer->is_on_device)
        piece.bytes = 0;
    piece.bytes -= piece.bytes % piece.buffer->type.size;
    return piece;
}

static struct treev_piece rest_of(struct treev_piece piece, int64_t done)
{
    piece.offset += done;
    piece.bytes -= done;
    return piece;
}

/* MPICH's MPI_Pack and MPI_Unpack reject MPI_BOTTOM. */
static struct treev_span span_with_address(struct treev_piece piece)
{
    static char anywhere;
    const struct treev_span span = span_of(piece);
    return span.address ? span : treev_join_spans(treev_packed_span(&anywhere, 0), span);
}

static int pack_elements(const struct treev_call *call, struct treev_piece piece, char *packed)
{
    if (!piece.bytes)
        return MPI_SUCCESS;
    struct treev_span span = span_with_address(piece);
    int position = 0;
    const int error = PMPI_Pack(span.address, span.count, span.type, packed, (int)piece.bytes,
                                &position, call->private_comm);
    treev_free_span(&span);
    return error;
}

static int unpack_elements(const struct treev_call *call, struct treev_piece piece,
                           const char *packed)
{
    if (!piece.bytes)
        return MPI_SUCCESS;
    struct treev_span span = span_with_address(piece);
    int position = 0;
    const int error = PMPI_Unpack(packed, (int)piece.bytes, &position, span.address, span.count,
                                  span.type, call->private_comm);
    treev_free_span(&span);
    return error;
}

TREEV_HOT int treev_pack_with_mpi(const struct treev_call *call, struct treev_piece piece,
                                  char *packed)
{
    if (needs_driver(piece.buffer) &&
        treev_copy_by_driver(packed, treev_start_of(piece), (size_t)piece.bytes))
        return MPI_SUCCESS;
    const struct treev_piece whole = whole_elements_of(piece);
    const struct treev_piece rest = rest_of(piece, whole.bytes);
    const int error = pack_elements(call, whole, packed);
    if (error != MPI_SUCCESS || !rest.bytes)
        return error;
    return send_to_self(call, span_of(rest), treev_packed_span(packed + whole.bytes, rest.bytes));
}

/* Open MPI 5 copies a long contiguous message to its sender with memcpy, even into a device. With
 * its last byte elsewhere, the message is not contiguous. */
static int send_to_device(const struct treev_call *call, struct treev_piece piece,
                          const char *packed)
{
    enum { SURELY_EAGER_BYTES = 512 };
    if (piece.bytes <= SURELY_EAGER_BYTES)
        return send_to_self(call, treev_packed_span(packed, piece.bytes), span_of(piece));
    const char last = packed[piece.bytes - 1];
    const struct treev_span with_gap =
        treev_join_spans(treev_packed_span(packed, piece.bytes - 1), treev_packed_span(&last, 1));
    return send_to_self(call, with_gap, span_of(piece));
}

TREEV_HOT int treev_unpack_with_mpi(const struct treev_call *call, struct treev_piece piece,
                                    const char *packed)
{
    if (needs_driver(piece.buffer) &&
        treev_copy_by_driver(treev_start_of(piece), packed, (size_t)piece.bytes))
        return MPI_SUCCESS;
    if (piece.buffer->is_on_device)
        return send_to_device(call, piece, packed);
    const struct treev_piece whole = whole_elements_of(piece);
    const struct treev_piece rest = rest_of(piece, whole.bytes);
    const int error = unpack_elements(call, whole, packed);
    if (error != MPI_SUCCESS || !rest.bytes)
        return error;
    return send_to_self(call, treev_packed_span(packed + whole.bytes, rest.bytes), span_of(rest));
}

static bool suits_collective(struct treev_piece piece)
{
    const struct treev_buffer *const buffer = piece.buffer;
    return buffer->base && piece.bytes % buffer->type.size == 0 &&
           piece.bytes / buffer->type.size <= INT_MAX;
}

/* Between two derived types, MPI's own collectives copy in one pass, and a message takes two. */
int treev_copy_with_mpi(const struct treev_call *call, struct treev_piece from,
                        struct treev_piece to)
{
    if (needs_driver(from.buffer) && needs_driver(to.buffer) &&
        treev_copy_by_driver(treev_start_of(to), treev_start_of(from), (size_t)from.bytes))
        return MPI_SUCCESS;
    const struct treev_span sent = span_of(from), received = span_of(to);
    if (!suits_collective(from) || !suits_collective(to) || from.buffer->is_on_device ||
        treev_is_aliased(call) || !treev_world_exists())
        return send_to_self(call, sent, received);
    return PMPI_Allgather(sent.address, sent.count, sent.type, received.address, received.count,
                          received.type, MPI_COMM_SELF);
}
