/* The general path of a scatter on one node; see scatter.h. */
#include "scatter.h"

/* The root. */

static bool has_large_block(const struct treev_node *node, const struct treev_call *call)
{
    if (call->load.largest <= node->scatters.largest_small)
        return false;
    for (int rank = 0; rank < call->ranks; rank++)
        if (rank != call->root && treev_room(&call->all, rank) > node->scatters.largest_small)
            return true;
    return false;
}

/* A rank with an empty block does not look at its cell, and would miss the native call. And that
 * might refuse the root what treev lets pass, while the others wait. */
static bool can_go_native(const struct treev_call *call)
{
    const bool own_is_empty = !treev_room(&call->all, call->rank);
    const int64_t receivers = call->load.blocks - !own_is_empty;
    if (receivers < call->ranks - 1 || treev_is_aliased(call))
        return false;
    if (own_is_empty && call->own.base != MPI_IN_PLACE)
        return !call->own.count && call->own.type.handle != MPI_DATATYPE_NULL;
    return treev_own_block_matches(call);
}

/* How all of a call's large blocks go. */
static enum treev_way choose_large_way(const struct treev_node *node, const struct treev_call *call)
{
    if (!has_large_block(node, call))
        return TREEV_CARRIED;
    if (call->all.is_bare && treev_can_copy(&node->copier))
        return TREEV_OFFERED;
    if (can_go_native(call))
        return TREEV_NATIVE;
    /* Some MPIs send a derived type far more slowly than they pack it. */
    return call->all.is_bare ? TREEV_DIRECT : TREEV_CARRIED;
}

static struct treev_block choose_way(const struct treev_transfer *transfer,
                                     enum treev_way large_way)
{
    const struct treev_direction *const scatters = &transfer->node->scatters;
    struct treev_block block = treev_block_for_lane(scatters, transfer->buffer, transfer->rank);
    const bool is_large = block.bytes > scatters->largest_small;
    if (large_way == TREEV_NATIVE || (is_large && block.way == TREEV_CARRIED))
        block.way = large_way;
    return block;
}

static char *block_of(const struct treev_transfer *transfer)
{
    return treev_block_address(transfer->buffer, transfer->rank);
}

/* Readers that share cores do not pin at the same time anyway. */
static void line_up_readers(struct treev_node *node, int count)
{
    const struct treev_transfer *before = NULL;
    for (int i = 0; i < count; i++) {
        struct treev_transfer *const reader = &node->transfers[i];
        if (reader->block.way != TREEV_OFFERED)
            continue;
        reader->follows = TREEV_FOLLOWS_NOBODY;
        if (before && !node->is_crowded && treev_share_a_lock(block_of(before), block_of(reader)))
            reader->follows = before->member;
        before = reader;
    }
}

static void fill_in_offer(const struct treev_transfer *transfer)
{
    struct treev_stream *const stream = treev_stream_for(transfer);
    stream->address = (uintptr_t)block_of(transfer);
    stream->follows = transfer->follows;
    treev_prepare_turn(&transfer->node->copier, transfer->member, block_of(transfer));
}

/* The root stays in the call until each offer has its answer. */
TREEV_HOT static void send(struct treev_transfer *transfer)
{
    if (transfer->stage == TREEV_AT_CELL && treev_claim_cell(transfer)) {
        if (transfer->block.way == TREEV_OFFERED)
            fill_in_offer(transfer);
        treev_put_cell(transfer);
    }
    if (transfer->stage == TREEV_AT_OFFER)
        treev_follow_answer(transfer);
    if (transfer->stage == TREEV_IN_LANE)
        treev_write_fragments(transfer);
    if (transfer->stage == TREEV_AS_MESSAGE)
        treev_send_as_message(transfer);
}

TREEV_HOT enum treev_outcome treev_scatter_from_root(struct treev_node *node,
                                                     struct treev_call *call,
                                                     struct treev_own_copy *own)
{
    const enum treev_way large_way = choose_large_way(node, call);
    int count = 0;
    for (int member = 0; member < node->members; member++) {
        if (member == node->me)
            continue;
        struct treev_transfer *const transfer = &node->transfers[count];
        *transfer = treev_new_transfer(node, call, member);
        transfer->block = choose_way(transfer, large_way);
        count++;
    }
    if (large_way == TREEV_OFFERED)
        line_up_readers(node, count);
    treev_run_transfers(node->transfers, count, send, own);
    return large_way == TREEV_NATIVE ? TREEV_LEFT_TO_MPI : TREEV_RAN;
}

/* A receiver. */

static void answer_offer(struct treev_transfer *transfer)
{
    struct treev_copier *const copier = &transfer->node->copier;
    struct treev_stream *const stream = treev_stream_for(transfer);
    bool is_copied = false;
    if (treev_suits_single_copy(transfer))
        is_copied = treev_read_straight(copier, transfer->peer, stream->address, block_of(transfer),
                                        transfer->wanted, stream->follows);
    else
        treev_pass_turn(copier);
    if (!is_copied) {
        treev_decline_offer(transfer);
        return;
    }
    treev_set_delivery(stream, TREEV_COPIED);
    transfer->call->single_copies++;
    transfer->stage = TREEV_DONE;
}

TREEV_HOT static void receive(struct treev_transfer *transfer)
{
    if (transfer->stage == TREEV_AT_CELL)
        treev_take_cell(transfer);
    if (transfer->stage == TREEV_AT_OFFER)
        answer_offer(transfer);
    if (transfer->stage == TREEV_IN_LANE)
        treev_read_fragments(transfer);
    if (transfer->stage == TREEV_AS_MESSAGE)
        treev_receive_as_message(transfer);
}

TREEV_HOT enum treev_outcome treev_scatter_to_member(struct treev_node *node,
                                                     struct treev_call *call)
{
    struct treev_transfer transfer = treev_new_transfer(node, call, node->me);
    treev_run_transfers(&transfer, 1, receive, NULL);
    return transfer.block.way == TREEV_NATIVE ? TREEV_LEFT_TO_MPI : TREEV_RAN;
}

/* An agent for another node's root. */

TREEV_HOT void treev_scatter_bundle(struct treev_node *node, struct treev_call *call,
                                    const char *data)
{
    for (int member = 1; member < node->members; member++) {
        struct treev_block block = node->bundle.blocks[member];
        if (!data && treev_carried(block))
            block.way = TREEV_LOST;
        treev_pass_on(node, call, member, block, data);
        if (data)
            data += treev_carried(block);
    }
}
