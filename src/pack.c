#include "pack.h"

#include <inttypes.h>
#include <limits.h>
#include <string.h>

/* Adjacent blocks: where they start, how much has room there, and how much after that has not. */
struct run {
    int64_t displ, bytes, excess;
};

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

/* In integers, since the base may be MPI_BOTTOM. */
static void *address_of(const struct treev_buffer *buffer, struct run run)
{
    return (void *)((uintptr_t)buffer->base + (uintptr_t)(run.displ * buffer->type.extent));
}

/* The last element may be partly filled. */
static struct treev_span span_of(const struct treev_buffer *buffer, struct run run)
{
    const struct treev_type *const type = &buffer->type;
    return make_span(address_of(buffer, run), (run.bytes + type->size - 1) / type->size,
                     type->handle, type->extent);
}

int64_t treev_piece_bytes(const struct treev_tree *tree, struct treev_piece piece)
{
    return piece.direct ? treev_block_bytes(tree, piece.cube.first)
                        : treev_bundle_bytes(tree, piece.cube);
}

/* Takes the next run off the front of `piece`. */
static struct run next_run(const struct treev_channel *channel, const struct treev_buffer *buffer,
                           struct treev_piece *piece)
{
    const struct treev_tree *const tree = &channel->tree;
    struct run run = {0, 0, 0};
    int64_t next_displ = 0;
    int position = piece->cube.first;
    for (bool open = true; open && position < piece->cube.end; position++) {
        const int64_t bytes = treev_block_bytes(tree, position);
        if (!bytes || treev_is_direct(tree, position) != piece->direct)
            continue;
        const int rank = treev_rank_at(&channel->nodes, position);
        const int64_t displ = treev_displ(buffer, rank), room = treev_room(buffer, rank);
        if (!run.bytes)
            run.displ = displ;
        else if (displ != next_displ)
            break;
        run.excess = bytes > room ? bytes - room : 0;
        run.bytes += bytes - run.excess;
        next_displ = displ + treev_count(buffer, rank);
        open = bytes == room;
    }
    piece->cube.first = position;
    return run;
}

bool treev_find_span(struct treev_channel *channel, const struct treev_buffer *buffer,
                     struct treev_piece piece, struct treev_span *span)
{
    const int64_t bytes = treev_piece_bytes(&channel->tree, piece);
    const struct run run = next_run(channel, buffer, &piece);
    if (run.bytes == bytes)
        *span = span_of(buffer, run);
    return run.bytes == bytes;
}

static int send_to_self(const struct treev_channel *channel, struct treev_span from,
                        struct treev_span to)
{
    const int rank = channel->call->rank;
    const int error =
        PMPI_Sendrecv(from.address, from.count, from.type, rank, TREEV_TAG_SELF, to.address,
                      to.count, to.type, rank, TREEV_TAG_SELF, channel->comm, MPI_STATUS_IGNORE);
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

static int convert_with_mpi(const struct treev_channel *channel, const struct treev_buffer *buffer,
                            struct run run, char *packed, bool pack)
{
    int error = MPI_SUCCESS;
    while (run.bytes && error == MPI_SUCCESS) {
        const int64_t count = (run.bytes < INT_MAX ? run.bytes : INT_MAX) / buffer->type.size;
        if (!count) { /* MPI_Pack can do neither part of an element nor one of 2 GiB */
            const struct treev_span typed = span_of(buffer, run);
            const struct treev_span bytes = treev_packed_span(packed, run.bytes);
            return send_to_self(channel, pack ? typed : bytes, pack ? bytes : typed);
        }
        const int bytes = (int)(count * buffer->type.size);
        struct treev_span span = span_of(buffer, (struct run){run.displ, bytes, 0});
        int offset = 0;
        if (!span.address)
            span = off_bottom(span);
        error = pack ? PMPI_Pack(span.address, span.count, span.type, packed, bytes, &offset,
                                 channel->comm)
                     : PMPI_Unpack(packed, bytes, &offset, span.address, span.count, span.type,
                                   channel->comm);
        treev_free_span(&span);
        run.displ += count;
        run.bytes -= bytes;
        packed += bytes;
    }
    return error;
}

static bool is_host_bytes(const struct treev_channel *channel, const struct treev_buffer *buffer)
{
    return buffer->type.plain && channel->host_memory_only;
}

static int convert(const struct treev_channel *channel, const struct treev_buffer *buffer,
                   struct run run, char *packed, bool pack)
{
    if (!is_host_bytes(channel, buffer) || !run.bytes)
        return convert_with_mpi(channel, buffer, run, packed, pack);
    void *const blocks = address_of(buffer, run);
    memmove(pack ? packed : blocks, pack ? blocks : packed, (size_t)run.bytes);
    return MPI_SUCCESS;
}

void treev_pack(struct treev_channel *channel, const struct treev_buffer *buffer,
                struct treev_piece piece, char *packed)
{
    for (struct run run; (run = next_run(channel, buffer, &piece)).bytes; packed += run.bytes)
        channel->lost |= !treev_check(channel, convert(channel, buffer, run, packed, true));
}

void treev_unpack(struct treev_channel *channel, const struct treev_buffer *buffer,
                  struct treev_piece piece, const char *packed)
{
    while (treev_width(piece.cube)) {
        const struct run run = next_run(channel, buffer, &piece);
        treev_check(channel, convert(channel, buffer, run, (char *)packed, false));
        if (run.excess) { /* the run has ended with that block */
            const int position = piece.cube.first - 1;
            treev_truncate(channel, treev_rank_at(&channel->nodes, position),
                           treev_block_bytes(&channel->tree, position), run.excess);
        }
        packed += run.bytes + run.excess;
    }
}

void treev_copy_own(struct treev_channel *channel, const struct treev_buffer *from,
                    const struct treev_buffer *to)
{
    enum { FASTER_THAN_A_MESSAGE = 4096 };
    const struct treev_piece piece = treev_own_piece(channel);
    const int64_t bytes = treev_piece_bytes(&channel->tree, piece);
    const int rank = channel->call->rank;
    struct treev_span source, target;
    if (!bytes || treev_in_place(channel->call) || !treev_room(to, rank))
        return;
    void *const block = address_of(from, (struct run){treev_displ(from, rank), 0, 0});
    const uintptr_t place = (uintptr_t)address_of(to, (struct run){treev_displ(to, rank), 0, 0});
    if (is_host_bytes(channel, from) && is_host_bytes(channel, to)) {
        treev_unpack(channel, to, piece, block);
        return;
    }
    if (bytes > FASTER_THAN_A_MESSAGE && imaxabs((intptr_t)(place - (uintptr_t)block)) >= bytes &&
        treev_is_dense(from->type.handle) && treev_is_dense(to->type.handle) &&
        treev_find_span(channel, to, piece, &target) &&
        treev_find_span(channel, from, piece, &source)) {
        treev_check(channel, send_to_self(channel, source, target));
        return;
    }
    char *const packed = treev_take(channel, bytes);
    if (!packed)
        return;
    treev_pack(channel, from, piece, packed);
    if (!channel->lost)
        treev_unpack(channel, to, piece, packed);
    treev_give_back(channel, packed);
}

int treev_verify(const struct treev_channel *channel, const struct treev_buffer *buffer, int blocks)
{
    if (buffer->type.plain && buffer->base)
        return MPI_SUCCESS;
    for (int rank = 0; rank < blocks; rank++)
        if (treev_room(buffer, rank))
            return PMPI_Send(address_of(buffer, (struct run){treev_displ(buffer, rank), 0, 0}), 1,
                             buffer->type.handle, MPI_PROC_NULL, 0, channel->comm);
    return MPI_SUCCESS;
}
