#include "transfer.h"

char *treev_open_parcel(struct treev_exchange *exchange, struct treev_cube cube, int peer)
{
    exchange->tree.has_fault = exchange->call->has_fault;
    return (char *)exchange->scratch->wire +
           treev_write_parcel(exchange->scratch->wire, &exchange->tree, cube, peer);
}

void treev_send_parcel(struct treev_exchange *exchange, const char *data, int64_t bytes, int to,
                       int tag)
{
    const int64_t length =
        data - (char *)exchange->scratch->wire + (exchange->call->is_lost ? 0 : bytes);
    treev_check(exchange->call, treev_send(treev_waiter_for(exchange), exchange->scratch->wire,
                                           (int)length, treev_rank_of(exchange, to), tag));
}

/* A summary's sizes join those that are known, and any other parcel's replace them. */
static bool receive_parcel(struct treev_exchange *exchange, int source, int tag, bool has_data,
                           struct treev_parcel *got)
{
    struct treev_tree *const tree = &exchange->tree;
    unsigned char *const wire = exchange->scratch->wire;
    MPI_Status status;
    int length = 0;
    const int error = treev_receive(treev_waiter_for(exchange), wire,
                                    exchange->scratch->wire_capacity, source, tag, &status);
    treev_lose(exchange->call, error);
    if (error != MPI_SUCCESS)
        return false;
    const struct treev_parcel_header header = treev_read_header(wire);
    if (tag != TREEV_TAG_SUMMARY)
        treev_forget_sizes(tree, header.cube.first);
    const size_t data_start = treev_read_sizes(wire, tree);
    exchange->call->has_fault |= header.has_fault;
    *got = (struct treev_parcel){header.cube, header.peer,
                                 treev_position_of(exchange, status.MPI_SOURCE), NULL};
    if (!has_data || !treev_is_inline(tree, header.cube))
        return true;
    PMPI_Get_count(&status, MPI_BYTE, &length);
    if (length - (int64_t)data_start == treev_bundle_bytes(tree, header.cube))
        got->data = (char *)wire + data_start;
    else
        treev_lose(exchange->call, MPI_ERR_NO_MEM);
    return true;
}

bool treev_receive_summary(struct treev_exchange *exchange, struct treev_cube cube,
                           struct treev_parcel *got)
{
    return receive_parcel(exchange, treev_rank_of(exchange, cube.first), TREEV_TAG_SUMMARY, true,
                          got);
}

bool treev_receive_order(struct treev_exchange *exchange, struct treev_parcel *got)
{
    return receive_parcel(exchange, MPI_ANY_SOURCE, exchange->call_tag, false, got);
}

bool treev_receive_share(struct treev_exchange *exchange, struct treev_parcel *got)
{
    return receive_parcel(exchange, MPI_ANY_SOURCE, exchange->call_tag, true, got);
}

/* Bundles between two ranks are started in the same order on both, which is enough for MPI. They
 * still differ in tag, because SimGrid lets a short message overtake a long one. */
static int tag_of(struct treev_piece piece)
{
    return piece.direct ? TREEV_TAG_DIRECT
                        : TREEV_TAG_BUNDLE + piece.cube.first % TREEV_BUNDLE_TAGS;
}

/* An empty message stands for data that was lost. */
static bool has_data(MPI_Status *status)
{
    int length = 0;
    PMPI_Get_count(status, MPI_BYTE, &length);
    return length != 0;
}

static void finish_one(struct treev_exchange *exchange)
{
    MPI_Status status;
    int index = 0;
    int error = treev_wait_any(treev_waiter_for(exchange), exchange->scratch->requests,
                               exchange->transfer_count, &index, &status);
    index = index < 0 ? 0 : index;
    const struct treev_transfer done = exchange->scratch->transfers[index];
    const int last = --exchange->transfer_count;
    exchange->scratch->transfers[index] = exchange->scratch->transfers[last];
    exchange->scratch->requests[index] = exchange->scratch->requests[last];

    if (error == MPI_SUCCESS && done.incoming && !has_data(&status))
        error = MPI_ERR_NO_MEM;
    if (error != MPI_SUCCESS)
        treev_lose(exchange->call, error);
    else if (done.destination)
        treev_unpack(exchange, done.destination, done.piece, done.staged);
    treev_give_back(exchange, done.staged);
}

static void start(struct treev_exchange *exchange, struct treev_transfer transfer,
                  struct treev_span span, int peer)
{
    if (exchange->transfer_count == TREEV_MAX_TRANSFERS)
        finish_one(exchange);
    MPI_Request *const request = &exchange->scratch->requests[exchange->transfer_count];
    const int rank = treev_rank_of(exchange, peer), tag = tag_of(transfer.piece);
    const int error = transfer.incoming ? PMPI_Irecv(span.address, span.count, span.type, rank, tag,
                                                     exchange->channel->comm, request)
                                        : PMPI_Isend(span.address, span.count, span.type, rank, tag,
                                                     exchange->channel->comm, request);
    treev_free_span(&span);
    if (error != MPI_SUCCESS) {
        treev_lose(exchange->call, error);
        treev_give_back(exchange, transfer.staged);
        return;
    }
    exchange->scratch->transfers[exchange->transfer_count++] = transfer;
}

/* Drops a message for which there is no memory, by receiving it over and over into one place. A
 * truncated receive would be fatal in MPICH, and Open MPI would write past its end. */
static void discard(struct treev_exchange *exchange, struct treev_piece piece, int from)
{
    struct treev_scratch *const scratch = exchange->scratch;
    const int64_t times =
        treev_piece_bytes(&exchange->tree, piece) / (int64_t)sizeof scratch->sink + 1;
    MPI_Datatype overlapping = MPI_DATATYPE_NULL;
    PMPI_Type_create_hvector((int)times, sizeof scratch->sink, 0, MPI_BYTE, &overlapping);
    PMPI_Type_commit(&overlapping);
    start(exchange, (struct treev_transfer){.piece = piece, .incoming = true},
          (struct treev_span){scratch->sink, 1, overlapping, true}, from);
}

static void start_packed(struct treev_exchange *exchange, struct treev_transfer transfer,
                         const char *data, int peer)
{
    const int64_t bytes = treev_piece_bytes(&exchange->tree, transfer.piece);
    if (!bytes)
        return;
    if (transfer.incoming && !data)
        discard(exchange, transfer.piece, peer);
    else if (!transfer.incoming && exchange->call->is_lost)
        start(exchange, transfer, treev_packed_span(exchange->scratch->wire, 0), peer);
    else
        start(exchange, transfer, treev_packed_span(data, bytes), peer);
}

void treev_send_packed(struct treev_exchange *exchange, struct treev_piece piece, const char *data,
                       int to)
{
    start_packed(exchange, (struct treev_transfer){.piece = piece}, data, to);
}

void treev_receive_packed(struct treev_exchange *exchange, struct treev_piece piece, char *data,
                          int from)
{
    start_packed(exchange, (struct treev_transfer){.piece = piece, .incoming = true}, data, from);
}

static void start_blocks(struct treev_exchange *exchange, const struct treev_buffer *buffer,
                         struct treev_transfer transfer, int peer)
{
    const int64_t bytes = treev_piece_bytes(&exchange->tree, transfer.piece);
    struct treev_span span;
    if (!bytes)
        return;
    /* A direct block is sent with the program's own type, as it is natively. */
    if ((!transfer.incoming || transfer.piece.direct || treev_is_dense(buffer->type.handle)) &&
        treev_find_span(exchange, buffer, transfer.piece, &span)) {
        start(exchange, transfer, span, peer);
        return;
    }
    transfer.staged = treev_take(exchange, bytes);
    if (transfer.incoming)
        transfer.destination = buffer;
    else if (transfer.staged)
        treev_pack(exchange, buffer, transfer.piece, transfer.staged);
    start_packed(exchange, transfer, transfer.staged, peer);
}

void treev_send_blocks(struct treev_exchange *exchange, const struct treev_buffer *buffer,
                       struct treev_piece piece, int to)
{
    start_blocks(exchange, buffer, (struct treev_transfer){.piece = piece}, to);
}

void treev_receive_blocks(struct treev_exchange *exchange, const struct treev_buffer *buffer,
                          struct treev_piece piece, int from)
{
    start_blocks(exchange, buffer, (struct treev_transfer){.piece = piece, .incoming = true}, from);
}

TREEV_HOT void treev_move_direct_blocks(struct treev_exchange *exchange, struct treev_cube cube)
{
    const struct treev_tree *const tree = &exchange->tree;
    const bool at_root = exchange->me == tree->root;
    for (int position = cube.first; tree->has_direct && position < cube.end; position++)
        if (treev_is_direct(tree, position) && position != tree->root)
            start_blocks(exchange, at_root ? &exchange->call->all : &exchange->call->own,
                         (struct treev_transfer){.piece = {treev_single(position), true},
                                                 .incoming = at_root != tree->scatter},
                         at_root ? position : tree->root);
}

TREEV_HOT void treev_finish_all(struct treev_exchange *exchange)
{
    while (exchange->transfer_count)
        finish_one(exchange);
}

TREEV_HOT void treev_end(struct treev_exchange *exchange)
{
    if (exchange->shares)
        treev_end_moving(&exchange->mover);
    treev_finish_all(exchange);
}
