#include "pack.h"

#include <limits.h>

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

/* In integers, since the base may be MPI_BOTTOM. The last element may be partly filled. */
static struct treev_span span_of(const struct treev_buffer *buffer, struct run run)
{
    const uintptr_t address = (uintptr_t)buffer->base + (uintptr_t)(run.displ * buffer->extent);
    const int64_t count = (run.bytes + buffer->type_size - 1) / buffer->type_size;
    return make_span((void *)address, count, buffer->type, buffer->extent);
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

/* MPI_Pack and MPI_Unpack cannot do part of an element or 2 GiB, and MPICH's reject MPI_BOTTOM. */
static bool is_packable(const struct treev_buffer *buffer, struct treev_span span, int64_t bytes)
{
    return span.address && bytes <= INT_MAX && span.count * buffer->type_size == bytes;
}

void treev_pack(struct treev_channel *channel, const struct treev_buffer *buffer,
                struct treev_piece piece, char *packed)
{
    for (struct run run; (run = next_run(channel, buffer, &piece)).bytes; packed += run.bytes) {
        const struct treev_span span = span_of(buffer, run);
        int offset = 0;
        const int error = is_packable(buffer, span, run.bytes)
                              ? PMPI_Pack(span.address, span.count, span.type, packed,
                                          (int)run.bytes, &offset, channel->comm)
                              : send_to_self(channel, span, treev_packed_span(packed, run.bytes));
        if (error != MPI_SUCCESS)
            treev_lose(channel, error);
    }
}

void treev_unpack(struct treev_channel *channel, const struct treev_buffer *buffer,
                  struct treev_piece piece, const char *packed)
{
    while (treev_width(piece.cube)) {
        const struct run run = next_run(channel, buffer, &piece);
        if (run.excess)
            treev_check(channel, MPI_ERR_TRUNCATE);
        if (run.bytes) {
            const struct treev_span span = span_of(buffer, run);
            int offset = 0;
            treev_check(channel,
                        is_packable(buffer, span, run.bytes)
                            ? PMPI_Unpack(packed, (int)run.bytes, &offset, span.address, span.count,
                                          span.type, channel->comm)
                            : send_to_self(channel, treev_packed_span(packed, run.bytes), span));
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
    struct treev_span source, target;
    if (!bytes || treev_in_place(channel->call))
        return;
    if (bytes > FASTER_THAN_A_MESSAGE && treev_find_span(channel, to, piece, &target) &&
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

int treev_verify(const struct treev_channel *channel, const struct treev_buffer *buffer, bool empty)
{
    return PMPI_Send(buffer->base, !empty, buffer->type, MPI_PROC_NULL, 0, channel->comm);
}
