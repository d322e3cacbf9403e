#include "exchange.h"

#include <stdlib.h>

TREEV_HOT void treev_begin_on_net(struct treev_exchange *exchange, struct treev_net *net,
                                  struct treev_call *call, const struct treev_bundle *others,
                                  uint64_t number)
{
    const int root = call->root >= 0 ? treev_position(net->nodes, call->root) : TREEV_NO_ROOT;
    /* Nothing can go straight to a root that has yet to be chosen. */
    *exchange = (struct treev_exchange){
        net, call, others,
        .tree = {.shape = &net->shape,
                 .root = root,
                 .inline_bytes = net->inline_bytes,
                 .direct_bytes = root != TREEV_NO_ROOT ? net->direct_bytes : TREEV_INFINITE,
                 .scatter = treev_flow_of(call->op) == TREEV_FROM_ROOT,
                 .sizes = net->sizes},
        .call_tag = (int)(number % TREEV_CALL_TAGS)};
    if (root != net->last_root)
        net->joins = treev_partners(&net->shape, root, (struct treev_cube){0, call->ranks}, net->me,
                                    net->partners);
    net->last_root = root;
}

TREEV_HOT void treev_end_on_net(struct treev_exchange *exchange)
{
    while (exchange->allocated) {
        void **const next = *exchange->allocated;
        free(exchange->allocated);
        exchange->allocated = next;
    }
}

char *treev_take(struct treev_exchange *exchange, int64_t bytes)
{
    if ((size_t)bytes < TREEV_ARENA_BYTES - exchange->arena_used) {
        exchange->arena_used += (size_t)bytes;
        return exchange->net->arena + exchange->arena_used - bytes;
    }
    void **const memory = malloc(sizeof *memory + (size_t)bytes);
    if (!memory) {
        treev_lose(exchange->call, MPI_ERR_NO_MEM);
        return NULL;
    }
    *memory = exchange->allocated;
    exchange->allocated = memory;
    return (char *)(memory + 1);
}

char *treev_open_parcel(struct treev_exchange *exchange, struct treev_cube cube, int peer)
{
    unsigned char *const wire = exchange->net->wire;
    return (char *)wire + treev_write_parcel(wire, &exchange->tree, exchange->call->op, cube, peer);
}

void treev_send_parcel(struct treev_exchange *exchange, const char *data, int64_t bytes, int to,
                       int tag)
{
    struct treev_call *const call = exchange->call;
    const int64_t length = data - (char *)exchange->net->wire + (call->is_lost ? 0 : bytes);
    treev_check(call, treev_send(treev_waiter_for(call), exchange->net->wire, (int)length,
                                 treev_rank_of(exchange, to), tag));
}

bool treev_receive_parcel(struct treev_exchange *exchange, int source, int tag,
                          struct treev_parcel *got)
{
    struct treev_call *const call = exchange->call;
    struct treev_tree *const tree = &exchange->tree;
    unsigned char *const wire = exchange->net->wire;
    MPI_Status status;
    int length = 0;
    const int error = treev_receive(treev_waiter_for(call), wire, exchange->net->wire_capacity,
                                    source, tag, &status);
    treev_lose(call, error);
    if (error != MPI_SUCCESS)
        return false;
    const struct treev_parcel_header header = treev_read_header(wire);
    treev_check_same_call(call, status.MPI_SOURCE, header.op, header.root == tree->root);
    if (tag != TREEV_TAG_SUMMARY)
        treev_forget_sizes(tree, header.cube.first);
    const size_t data_start = treev_read_sizes(wire, tree);
    *got = (struct treev_parcel){header.cube, header.peer,
                                 treev_position(exchange->net->nodes, status.MPI_SOURCE), NULL};
    const bool is_order = tag != TREEV_TAG_SUMMARY && !tree->scatter;
    if (is_order || !treev_is_inline(tree, header.cube))
        return true;
    PMPI_Get_count(&status, MPI_BYTE, &length);
    if (length - (int64_t)data_start == treev_bundle_bytes(tree, header.cube))
        got->data = (char *)wire + data_start;
    else
        treev_lose(call, MPI_ERR_NO_MEM);
    return true;
}

const char *treev_keep_bundle(struct treev_exchange *exchange, const struct treev_parcel *parcel)
{
    const int64_t bytes = treev_bundle_bytes(&exchange->tree, parcel->cube);
    char *const copy = parcel->data ? treev_take(exchange, bytes) : NULL;
    return copy ? memcpy(copy, parcel->data, (size_t)bytes) : NULL;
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
    if (bytes)
        treev_start_message(exchange->call,
                            treev_packed_span(data, exchange->call->is_lost ? 0 : bytes),
                            treev_rank_of(exchange, to), tag_of(cube), false);
}

void treev_receive_bundle(struct treev_exchange *exchange, struct treev_cube cube, char *data,
                          int from)
{
    const int64_t bytes = treev_bundle_bytes(&exchange->tree, cube);
    if (bytes)
        treev_receive_packed(exchange->call, data, bytes, treev_rank_of(exchange, from),
                             tag_of(cube));
}

TREEV_HOT bool treev_move_in_place(struct treev_exchange *exchange,
                                   const struct treev_buffer *buffer, struct treev_cube cube,
                                   int peer, bool is_incoming)
{
    int64_t displ = 0, count = 0;
    if (is_incoming && !buffer->is_bare && !buffer->type.is_plain) /* see treev_is_dense */
        return false;
    for (int position = cube.first; position < cube.end; position++) {
        const int64_t bytes = treev_bundled_bytes(&exchange->tree, position);
        const int rank = treev_rank_of(exchange, position);
        if (!bytes)
            continue;
        displ = count ? displ : treev_displ(buffer, rank);
        if (bytes != treev_room(buffer, rank) || treev_displ(buffer, rank) != displ + count)
            return false;
        count += treev_count(buffer, rank);
    }
    if (count)
        treev_start_message(exchange->call, treev_span_of(buffer, displ, count * buffer->type.size),
                            treev_rank_of(exchange, peer), tag_of(cube), is_incoming);
    return true;
}

TREEV_HOT void treev_store_block(struct treev_exchange *exchange, const struct treev_buffer *buffer,
                                 int position, const char *data)
{
    struct treev_call *const call = exchange->call;
    const struct treev_block block = treev_block_at(&exchange->tree, position);
    const int rank = treev_rank_of(exchange, position);
    uint8_t *const dropped = &exchange->net->dropped[rank == call->rank ? call->root : rank];
    const int64_t room = treev_room(buffer, rank);
    const int64_t stored = treev_accept(call, rank, block, room, *dropped >> call->op & 1);
    if (block.bytes && !room && !call->argument_error)
        *dropped |= 1 << call->op;
    if (block.way == TREEV_DIRECT)
        treev_receive_direct(call, buffer, rank, block.bytes, stored);
    else if (data && !call->is_lost)
        treev_unpack(call, buffer, treev_displ(buffer, rank), stored, data);
}
