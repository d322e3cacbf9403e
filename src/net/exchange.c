#include "exchange.h"

#include "base/compiler.h"
#include "call/errors.h"
#include "call/pack.h"

#include <stdlib.h>

struct treev_allocation {
    struct treev_allocation *next;
    char data[];
};

/* Nothing can go straight to a root that has yet to be chosen. */
TREEV_HOT void treev_begin_on_net(struct treev_exchange *exchange, struct treev_net *net,
                                  struct treev_call *call, const struct treev_bundle *others,
                                  uint64_t number)
{
    const bool has_root = call->root >= 0;
    const int root = has_root ? treev_position(net->nodes, call->root) : TREEV_NO_ROOT;
    const struct treev_tree tree = {.shape = &net->shape,
                                    .root = root,
                                    .inline_bytes = net->inline_bytes,
                                    .direct_bytes = has_root ? net->direct_bytes : TREEV_INFINITE,
                                    .scatter = treev_is_scatter(call->op),
                                    .sizes = net->sizes};
    *exchange = (struct treev_exchange){.net = net,
                                        .call = call,
                                        .others = others,
                                        .tree = tree,
                                        .call_tag = (int)(number % TREEV_CALL_TAGS)};
    if (root != net->last_root)
        net->joins = treev_partners(&net->shape, root, (struct treev_cube){0, call->ranks}, net->me,
                                    net->partners);
    net->last_root = root;
}

TREEV_HOT void treev_end_on_net(struct treev_exchange *exchange)
{
    while (exchange->allocations) {
        struct treev_allocation *const next = exchange->allocations->next;
        free(exchange->allocations);
        exchange->allocations = next;
    }
}

char *treev_take(struct treev_exchange *exchange, int64_t bytes)
{
    if ((size_t)bytes < TREEV_ARENA_BYTES - exchange->arena_used) {
        char *const memory = exchange->net->arena + exchange->arena_used;
        exchange->arena_used += (size_t)bytes;
        return memory;
    }
    struct treev_allocation *const allocation = malloc(sizeof *allocation + (size_t)bytes);
    if (!allocation) {
        treev_note_loss(exchange->call, MPI_ERR_NO_MEM);
        return NULL;
    }
    allocation->next = exchange->allocations;
    exchange->allocations = allocation;
    return allocation->data;
}

char *treev_open_parcel(struct treev_exchange *exchange, struct treev_cube cube, int peer)
{
    unsigned char *const wire = exchange->net->wire;
    const size_t length = treev_write_parcel(wire, &exchange->tree, exchange->call->op, cube, peer);
    return (char *)wire + length;
}

void treev_send_parcel(struct treev_exchange *exchange, const char *data, int64_t bytes, int to,
                       int tag)
{
    struct treev_call *const call = exchange->call;
    const char *const wire = (char *)exchange->net->wire;
    const int64_t length = data - wire + (call->is_lost ? 0 : bytes);
    const int error = treev_send(treev_waiter_for(call, TREEV_MESSAGE), wire, (int)length,
                                 treev_rank_of(exchange, to), tag);
    treev_note_error(call, error);
}

/* Brings a parcel onto the wire, and reads its header. `length` is that of the whole. */
static bool receive_parcel(struct treev_exchange *exchange, int source, int tag,
                           struct treev_parcel *parcel, int *length)
{
    struct treev_call *const call = exchange->call;
    const struct treev_net *const net = exchange->net;
    MPI_Status status;
    const int error = treev_receive(treev_waiter_for(call, TREEV_MESSAGE), net->wire,
                                    net->wire_capacity, source, tag, &status);
    treev_note_loss(call, error);
    if (error != MPI_SUCCESS)
        return false;
    const struct treev_parcel_header header = treev_read_header(net->wire);
    treev_check_same_call(call, status.MPI_SOURCE, header.op, header.root == exchange->tree.root);
    *parcel = (struct treev_parcel){.cube = header.cube,
                                    .peer = header.peer,
                                    .sender = treev_position(net->nodes, status.MPI_SOURCE)};
    PMPI_Get_count(&status, MPI_BYTE, length);
    return true;
}

/* Reads the sizes on the wire, and finds the bundle behind them if that is inline. */
static void unwrap(struct treev_exchange *exchange, struct treev_parcel *parcel, int length)
{
    unsigned char *const wire = exchange->net->wire;
    const int64_t data_start = (int64_t)treev_read_sizes(wire, &exchange->tree);
    if (!treev_is_inline(&exchange->tree, parcel->cube))
        return;
    if (length - data_start == treev_bundle_bytes(&exchange->tree, parcel->cube))
        parcel->data = (char *)wire + data_start;
    else
        treev_note_loss(exchange->call, MPI_ERR_NO_MEM);
}

bool treev_receive_summary(struct treev_exchange *exchange, int from, struct treev_parcel *summary)
{
    int length = 0;
    if (!receive_parcel(exchange, treev_rank_of(exchange, from), TREEV_TAG_SUMMARY, summary,
                        &length))
        return false;
    unwrap(exchange, summary, length);
    return true;
}

bool treev_receive_order(struct treev_exchange *exchange, struct treev_parcel *order)
{
    int length = 0;
    if (!receive_parcel(exchange, MPI_ANY_SOURCE, exchange->call_tag, order, &length))
        return false;
    treev_forget_sizes(&exchange->tree, order->cube.first);
    treev_read_sizes(exchange->net->wire, &exchange->tree);
    return true;
}

bool treev_receive_share(struct treev_exchange *exchange, struct treev_parcel *share)
{
    int length = 0;
    if (!receive_parcel(exchange, MPI_ANY_SOURCE, exchange->call_tag, share, &length))
        return false;
    treev_forget_sizes(&exchange->tree, share->cube.first);
    unwrap(exchange, share, length);
    return true;
}

const char *treev_keep_bundle(struct treev_exchange *exchange, const struct treev_parcel *parcel)
{
    if (!parcel->data)
        return NULL;
    const int64_t bytes = treev_bundle_bytes(&exchange->tree, parcel->cube);
    char *const copy = treev_take(exchange, bytes);
    if (copy)
        memcpy(copy, parcel->data, (size_t)bytes);
    return copy;
}

/* Bundles between two ranks are started in the same order on both, which is enough for MPI. They
 * still differ in tag, because SimGrid lets a short message overtake a long one. */
static int tag_of(struct treev_cube cube)
{
    return TREEV_TAG_BUNDLE + cube.first % TREEV_BUNDLE_TAGS;
}

void treev_send_bundle(struct treev_exchange *exchange, struct treev_cube cube, const char *data,
                       int to)
{
    const int64_t bytes = treev_bundle_bytes(&exchange->tree, cube);
    if (!bytes)
        return;
    const struct treev_span span = treev_packed_span(data, exchange->call->is_lost ? 0 : bytes);
    treev_start_send(exchange->call, span, treev_rank_of(exchange, to), tag_of(cube));
}

void treev_receive_bundle(struct treev_exchange *exchange, struct treev_cube cube, char *data,
                          int from)
{
    const int64_t bytes = treev_bundle_bytes(&exchange->tree, cube);
    if (bytes)
        treev_receive_packed(exchange->call, data, bytes, treev_rank_of(exchange, from),
                             tag_of(cube));
}

TREEV_HOT bool treev_lies_in_place(const struct treev_exchange *exchange,
                                   const struct treev_buffer *buffer, struct treev_cube cube)
{
    bool is_first = true;
    int64_t next_displ = 0;
    for (int position = cube.first; position < cube.end; position++) {
        const int64_t bytes = treev_bundled_bytes(&exchange->tree, position);
        const int rank = treev_rank_of(exchange, position);
        if (!bytes)
            continue;
        if (bytes != treev_room(buffer, rank))
            return false;
        if (!is_first && treev_displ(buffer, rank) != next_displ)
            return false;
        is_first = false;
        next_displ = treev_displ(buffer, rank) + treev_count(buffer, rank);
    }
    return true;
}

/* Of a bundle that lies in place, and is not empty. */
static struct treev_span span_in_place(const struct treev_exchange *exchange,
                                       const struct treev_buffer *buffer, struct treev_cube cube)
{
    int first = cube.first;
    while (!treev_bundled_bytes(&exchange->tree, first))
        first++;
    return treev_span_of(buffer, treev_displ(buffer, treev_rank_of(exchange, first)),
                         treev_bundle_bytes(&exchange->tree, cube));
}

TREEV_HOT void treev_send_in_place(struct treev_exchange *exchange,
                                   const struct treev_buffer *buffer, struct treev_cube cube,
                                   int to)
{
    if (treev_bundle_bytes(&exchange->tree, cube))
        treev_start_send(exchange->call, span_in_place(exchange, buffer, cube),
                         treev_rank_of(exchange, to), tag_of(cube));
}

TREEV_HOT void treev_receive_in_place(struct treev_exchange *exchange,
                                      const struct treev_buffer *buffer, struct treev_cube cube,
                                      int from)
{
    if (treev_bundle_bytes(&exchange->tree, cube))
        treev_start_receive(exchange->call, span_in_place(exchange, buffer, cube),
                            treev_rank_of(exchange, from), tag_of(cube));
}

/* Notes a block that finds no room, and checks that none has before one that does. */
static void keep_in_step(struct treev_exchange *exchange, int rank, struct treev_block block,
                         int64_t room)
{
    const struct treev_call *const call = exchange->call;
    const int sender = treev_is_scatter(call->op) ? call->root : rank;
    uint8_t *const dropped = &exchange->net->dropped[sender];
    if (room)
        treev_check_in_step(call, rank, block, *dropped >> call->op & 1);
    else if (block.bytes && !call->drops_blocks)
        *dropped |= 1 << call->op;
}

TREEV_HOT void treev_store_block(struct treev_exchange *exchange, const struct treev_buffer *buffer,
                                 int position, const char *data)
{
    struct treev_call *const call = exchange->call;
    const struct treev_block block = treev_block_at(&exchange->tree, position);
    const int rank = treev_rank_of(exchange, position);
    const int64_t room = treev_room(buffer, rank);
    keep_in_step(exchange, rank, block, room);
    const int64_t stored = treev_accept(call, rank, block, room);
    if (block.way == TREEV_DIRECT)
        treev_receive_direct(call, buffer, rank, block.bytes, stored);
    else if (data && !call->is_lost)
        treev_note_error(call, treev_unpack(call, treev_piece_of(buffer, rank, 0, stored), data));
}
