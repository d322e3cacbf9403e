#include "transfer.h"

#include <string.h>

char *treev_open_parcel(struct treev_exchange *exchange, struct treev_cube cube, int peer)
{
    return (char *)exchange->scratch->wire +
           treev_write_parcel(exchange->scratch->wire, &exchange->tree, cube, peer);
}

void treev_send_parcel(struct treev_exchange *exchange, const char *data, int64_t bytes, int to,
                       int tag)
{
    const int64_t length = data - (char *)exchange->scratch->wire + (exchange->lost ? 0 : bytes);
    treev_check(exchange,
                treev_send(treev_waiter_for(exchange, TREEV_MESSAGE), exchange->scratch->wire,
                           (int)length, treev_rank_of(exchange, to), tag));
}

static bool has_own_cell(void *ring)
{
    return treev_ring_is_published(ring, ((struct treev_ring *)ring)->me);
}

/* With a ring, this rank's cell may come instead. */
static bool receive_raw(struct treev_exchange *exchange, int source, int tag,
                        struct treev_ring *ring, struct treev_raw_parcel *raw)
{
    struct treev_scratch *const scratch = exchange->scratch;
    const struct treev_waiter waiter = treev_waiter_for(exchange, TREEV_MESSAGE);
    MPI_Request request = MPI_REQUEST_NULL;
    struct treev_wait wait = {&request, 1, has_own_cell, ring, .index = 0};
    if (ring && has_own_cell(ring))
        return false;
    int error = ring ? PMPI_Irecv(scratch->wire, scratch->wire_capacity, MPI_BYTE, source, tag,
                                  waiter.comm, &request)
                     : treev_receive(waiter, scratch->wire, scratch->wire_capacity, source, tag,
                                     &wait.status);
    if (ring && error == MPI_SUCCESS)
        error = treev_wait(waiter, &wait);
    treev_withdraw(&request);
    if (error != MPI_SUCCESS)
        treev_lose(exchange, error);
    if (error != MPI_SUCCESS || wait.index < 0)
        return false;
    *raw = (struct treev_raw_parcel){scratch->wire, 0,
                                     treev_position_of(exchange, wait.status.MPI_SOURCE)};
    PMPI_Get_count(&wait.status, MPI_BYTE, &raw->length);
    return true;
}

static void decode(struct treev_exchange *exchange, struct treev_raw_parcel raw, bool has_data,
                   struct treev_parcel *got)
{
    const struct treev_parcel_header header = treev_read_header(raw.bytes);
    const size_t data_start = treev_read_sizes(raw.bytes, &exchange->tree);
    *got = (struct treev_parcel){header.cube, header.peer, raw.sender, NULL};
    if (!has_data || !treev_is_inline(&exchange->tree, header.cube))
        return;
    if (raw.length - (int64_t)data_start == treev_bundle_bytes(&exchange->tree, header.cube))
        got->data = (char *)raw.bytes + data_start;
    else
        treev_lose(exchange, MPI_ERR_NO_MEM);
}

/* A wildcard receive searches all that has piled up while the node ran ahead. So its ranks are
 * asked for their oldest message, from the last agent on, unless that one shows that nothing has.
 */
static int guess_agent(const struct treev_exchange *exchange, struct treev_cube node)
{
    const int last = treev_agent(&exchange->tree, node.first);
    for (int i = 0; treev_contains(node, last) && i < treev_width(node); i++) {
        const int rank =
            treev_rank_of(exchange, node.first + (last - node.first + i) % treev_width(node));
        MPI_Status oldest;
        int found = 0;
        PMPI_Iprobe(rank, MPI_ANY_TAG, exchange->channel->comm, &found, &oldest);
        if (found && oldest.MPI_TAG == exchange->call_tag)
            return rank;
        if (!found && i == 0)
            break;
    }
    return MPI_ANY_SOURCE;
}

/* Any rank of a leaf node may be its agent, so other nodes' summaries can get in the way. */
static bool receive_from_node(struct treev_exchange *exchange, struct treev_cube node,
                              struct treev_raw_parcel *raw)
{
    struct treev_raw_parcel *const early = exchange->scratch->early;
    for (int i = 0; i < exchange->early_count; i++)
        if (treev_contains(node, early[i].sender)) {
            *raw = early[i];
            raw->bytes = memcpy(exchange->scratch->wire, early[i].bytes, (size_t)early[i].length);
            treev_give_back(exchange, (char *)early[i].bytes);
            early[i] = early[--exchange->early_count];
            return true;
        }
    const int source = guess_agent(exchange, node);
    while (receive_raw(exchange, source, exchange->call_tag, NULL, raw)) {
        if (treev_contains(node, raw->sender))
            return true;
        char *const copy = treev_take(exchange, raw->length);
        if (!copy)
            break;
        raw->bytes = memcpy(copy, raw->bytes, (size_t)raw->length);
        early[exchange->early_count++] = *raw;
    }
    return false;
}

static bool is_staged_leaf(const struct treev_exchange *exchange, struct treev_cube cube)
{
    return exchange->ring && treev_is_leaf(exchange->tree.shape, cube);
}

int treev_summary_tag(const struct treev_exchange *exchange, struct treev_cube cube)
{
    return is_staged_leaf(exchange, cube) ? exchange->call_tag : TREEV_TAG_SUMMARY;
}

bool treev_receive_summary(struct treev_exchange *exchange, struct treev_cube cube,
                           struct treev_parcel *got)
{
    struct treev_raw_parcel raw;
    if (is_staged_leaf(exchange, cube) ? !receive_from_node(exchange, cube, &raw)
                                       : !receive_raw(exchange, treev_rank_of(exchange, cube.first),
                                                      TREEV_TAG_SUMMARY, NULL, &raw))
        return false;
    decode(exchange, raw, true, got);
    return true;
}

static bool receive_from_anyone(struct treev_exchange *exchange, bool has_data,
                                struct treev_parcel *got)
{
    struct treev_raw_parcel raw;
    if (!receive_raw(exchange, MPI_ANY_SOURCE, exchange->call_tag, has_data ? exchange->ring : NULL,
                     &raw) ||
        !treev_expect_sizes(exchange, treev_read_header(raw.bytes).cube))
        return false;
    decode(exchange, raw, has_data, got);
    return true;
}

bool treev_receive_order(struct treev_exchange *exchange, struct treev_parcel *got)
{
    return receive_from_anyone(exchange, false, got);
}

bool treev_receive_share(struct treev_exchange *exchange, struct treev_parcel *got)
{
    return receive_from_anyone(exchange, true, got);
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
    struct treev_wait wait = {exchange->scratch->requests, .count = exchange->transfer_count};
    int error = treev_wait(treev_waiter_for(exchange, TREEV_MESSAGE), &wait);
    const int index = wait.index < 0 ? 0 : wait.index; /* an error may name no request */
    const struct treev_transfer done = exchange->scratch->transfers[index];
    const int last = --exchange->transfer_count;
    exchange->scratch->transfers[index] = exchange->scratch->transfers[last];
    exchange->scratch->requests[index] = exchange->scratch->requests[last];

    if (error == MPI_SUCCESS && done.incoming && !has_data(&wait.status))
        error = MPI_ERR_NO_MEM;
    if (error != MPI_SUCCESS)
        treev_lose(exchange, error);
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
        treev_lose(exchange, error);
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
    else if (!transfer.incoming && exchange->lost)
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
