#include "transfer.h"

char *treev_open_parcel(struct treev_channel *channel, struct treev_cube cube, int peer)
{
    return (char *)channel->wire + treev_write_parcel(channel->wire, &channel->tree, cube, peer);
}

void treev_send_parcel(struct treev_channel *channel, const char *data, int64_t bytes, int to,
                       int tag)
{
    const int64_t length = data - (char *)channel->wire + (channel->lost ? 0 : bytes);
    treev_check(channel, PMPI_Send(channel->wire, (int)length, MPI_BYTE,
                                   treev_rank_at(&channel->nodes, to), tag, channel->comm));
}

static bool receive_parcel(struct treev_channel *channel, int source, int tag, bool has_data,
                           struct treev_delivery *got)
{
    MPI_Status status;
    int length = 0;
    if (!treev_check(channel, PMPI_Recv(channel->wire, channel->wire_capacity, MPI_BYTE, source,
                                        tag, channel->comm, &status)))
        return false;
    const struct treev_parcel header = treev_read_header(channel->wire);
    if (tag != TREEV_TAG_SUMMARY && !treev_expect_sizes(channel, header.cube))
        return false;
    const size_t data_start = treev_read_sizes(channel->wire, &channel->tree);
    *got = (struct treev_delivery){header.cube, header.peer,
                                   treev_position(&channel->nodes, status.MPI_SOURCE), NULL};
    if (!has_data || !treev_is_inline(&channel->tree, header.cube))
        return true;
    PMPI_Get_count(&status, MPI_BYTE, &length);
    if (length - (int64_t)data_start == treev_bundle_bytes(&channel->tree, header.cube))
        got->data = (char *)channel->wire + data_start;
    else
        treev_lose(channel, MPI_ERR_NO_MEM);
    return true;
}

bool treev_receive_summary(struct treev_channel *channel, int from, struct treev_delivery *got)
{
    return receive_parcel(channel, treev_rank_at(&channel->nodes, from), TREEV_TAG_SUMMARY, true,
                          got);
}

bool treev_receive_order(struct treev_channel *channel, struct treev_delivery *got)
{
    return receive_parcel(channel, MPI_ANY_SOURCE, channel->call_tag, false, got);
}

bool treev_receive_share(struct treev_channel *channel, struct treev_delivery *got)
{
    return receive_parcel(channel, MPI_ANY_SOURCE, channel->call_tag, true, got);
}

/* Bundles between two ranks are started in the same order on both, which is enough for MPI. They
 * still differ in tag, because SimGrid lets a short message overtake a long one. */
static int tag_of(struct treev_piece piece)
{
    return piece.direct ? TREEV_TAG_DIRECT
                        : TREEV_TAG_BUNDLE + piece.cube.first % TREEV_BUNDLE_TAGS;
}

/* A message that is short but not empty comes from a regular call whose counts do not match. */
static int check_length(MPI_Status *status, int64_t expected)
{
    int length = 0;
    PMPI_Get_count(status, MPI_BYTE, &length);
    if (length == expected || (length && expected > INT32_MAX))
        return MPI_SUCCESS;
    return length ? MPI_ERR_COUNT : MPI_ERR_NO_MEM;
}

static void finish_one(struct treev_channel *channel)
{
    MPI_Status status;
    int index = 0;
    int error = PMPI_Waitany(channel->transfer_count, channel->requests, &index, &status);
    if (index < 0) /* only after an error that names no request */
        index = 0;
    const struct treev_transfer done = channel->transfers[index];
    const int last = --channel->transfer_count;
    channel->transfers[index] = channel->transfers[last];
    channel->requests[index] = channel->requests[last];

    if (error == MPI_SUCCESS && done.incoming)
        error = check_length(&status, treev_piece_bytes(&channel->tree, done.piece));
    if (error != MPI_SUCCESS)
        treev_lose(channel, error);
    else if (done.destination)
        treev_unpack(channel, done.destination, done.piece, done.staged);
    treev_give_back(channel, done.staged);
}

static void start(struct treev_channel *channel, struct treev_transfer transfer,
                  struct treev_span span, int peer)
{
    if (channel->transfer_count == TREEV_MAX_TRANSFERS)
        finish_one(channel);
    MPI_Request *const request = &channel->requests[channel->transfer_count];
    const int rank = treev_rank_at(&channel->nodes, peer), tag = tag_of(transfer.piece);
    const int error =
        transfer.incoming
            ? PMPI_Irecv(span.address, span.count, span.type, rank, tag, channel->comm, request)
            : PMPI_Isend(span.address, span.count, span.type, rank, tag, channel->comm, request);
    treev_free_span(&span);
    if (error != MPI_SUCCESS) {
        treev_lose(channel, error);
        treev_give_back(channel, transfer.staged);
        return;
    }
    channel->transfers[channel->transfer_count++] = transfer;
}

/* Drops a message for which there is no memory, by receiving it over and over into one place. A
 * truncated receive would be fatal in MPICH, and Open MPI would write past its end. */
static void discard(struct treev_channel *channel, struct treev_piece piece, int from)
{
    char sink[1024];
    const int64_t times = treev_piece_bytes(&channel->tree, piece) / (int64_t)sizeof sink + 1;
    MPI_Datatype overlapping = MPI_DATATYPE_NULL;
    PMPI_Type_create_hvector((int)times, sizeof sink, 0, MPI_BYTE, &overlapping);
    PMPI_Type_commit(&overlapping);
    PMPI_Recv(sink, 1, overlapping, treev_rank_at(&channel->nodes, from), tag_of(piece),
              channel->comm, MPI_STATUS_IGNORE);
    PMPI_Type_free(&overlapping);
}

static void start_packed(struct treev_channel *channel, struct treev_transfer transfer,
                         const char *data, int peer)
{
    const int64_t bytes = treev_piece_bytes(&channel->tree, transfer.piece);
    if (!bytes)
        return;
    if (transfer.incoming && !data)
        discard(channel, transfer.piece, peer);
    else if (!transfer.incoming && channel->lost)
        start(channel, transfer, treev_packed_span(channel->wire, 0), peer);
    else
        start(channel, transfer, treev_packed_span(data, bytes), peer);
}

void treev_send_packed(struct treev_channel *channel, struct treev_piece piece, const char *data,
                       int to)
{
    start_packed(channel, (struct treev_transfer){.piece = piece}, data, to);
}

void treev_receive_packed(struct treev_channel *channel, struct treev_piece piece, char *data,
                          int from)
{
    start_packed(channel, (struct treev_transfer){.piece = piece, .incoming = true}, data, from);
}

static void start_blocks(struct treev_channel *channel, const struct treev_buffer *buffer,
                         struct treev_transfer transfer, int peer)
{
    const int64_t bytes = treev_piece_bytes(&channel->tree, transfer.piece);
    struct treev_span span;
    if (!bytes)
        return;
    /* A direct block is sent with the program's own type, as it is natively. */
    if ((!transfer.incoming || transfer.piece.direct || treev_is_dense(buffer->type.handle)) &&
        treev_find_span(channel, buffer, transfer.piece, &span)) {
        start(channel, transfer, span, peer);
        return;
    }
    transfer.staged = treev_take(channel, bytes);
    if (transfer.incoming)
        transfer.destination = buffer;
    else if (transfer.staged)
        treev_pack(channel, buffer, transfer.piece, transfer.staged);
    start_packed(channel, transfer, transfer.staged, peer);
}

void treev_send_blocks(struct treev_channel *channel, const struct treev_buffer *buffer,
                       struct treev_piece piece, int to)
{
    start_blocks(channel, buffer, (struct treev_transfer){.piece = piece}, to);
}

void treev_receive_blocks(struct treev_channel *channel, const struct treev_buffer *buffer,
                          struct treev_piece piece, int from)
{
    start_blocks(channel, buffer, (struct treev_transfer){.piece = piece, .incoming = true}, from);
}

void treev_move_direct_blocks(struct treev_channel *channel, struct treev_cube cube)
{
    const struct treev_tree *const tree = &channel->tree;
    const bool at_root = channel->me == tree->root;
    for (int position = cube.first; position < cube.end; position++)
        if (treev_is_direct(tree, position) && position != tree->root)
            start_blocks(channel, at_root ? &channel->call->all : &channel->call->own,
                         (struct treev_transfer){.piece = {treev_single(position), true},
                                                 .incoming = at_root != tree->scatter},
                         at_root ? position : tree->root);
}

void treev_finish_all(struct treev_channel *channel)
{
    while (channel->transfer_count)
        finish_one(channel);
}
