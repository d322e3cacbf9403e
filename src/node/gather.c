/* The general path of a gather on one node; see gather.h. */
#include "gather.h"

/* A sender. */

static struct treev_block choose_way(const struct treev_node *node, const struct treev_call *call)
{
    struct treev_block block = treev_block_for_lane(&node->gathers, &call->own, call->rank);
    if (block.bytes > node->gathers.largest_small && call->own.is_bare &&
        treev_can_copy(&node->copier))
        block.way = TREEV_OFFERED;
    return block;
}

/* The root stays in the call until it has seen how this has ended. */
static void write_if_asked(struct treev_transfer *transfer)
{
    struct treev_stream *const stream = treev_stream_for(transfer);
    if (treev_delivery_of(stream) != TREEV_PLEASE_WRITE)
        return;
    const bool is_copied =
        treev_write_straight(&transfer->node->copier, transfer->peer, stream->address,
                             transfer->buffer->base, transfer->block.bytes);
    treev_set_delivery(stream, is_copied ? TREEV_COPIED : TREEV_BY_LANE);
}

TREEV_HOT static void send(struct treev_transfer *transfer)
{
    if (transfer->stage == TREEV_AT_CELL && treev_claim_cell(transfer))
        treev_put_cell(transfer);
    if (transfer->stage == TREEV_AT_OFFER) {
        write_if_asked(transfer);
        treev_follow_answer(transfer);
    }
    if (transfer->stage == TREEV_IN_LANE)
        treev_write_fragments(transfer);
    if (transfer->stage == TREEV_AS_MESSAGE)
        treev_send_as_message(transfer);
}

TREEV_HOT void treev_gather_from_member(struct treev_node *node, struct treev_call *call)
{
    struct treev_transfer transfer = treev_new_transfer(node, call, node->me);
    transfer.block = choose_way(node, call);
    treev_run_transfers(&transfer, 1, send, NULL);
}

/* The root. */

static void answer_offer(struct treev_transfer *transfer)
{
    struct treev_stream *const stream = treev_stream_for(transfer);
    if (!transfer->takes_offer || !treev_suits_single_copy(transfer)) {
        treev_decline_offer(transfer);
        return;
    }
    stream->address = (uintptr_t)treev_block_address(transfer->buffer, transfer->rank);
    treev_set_delivery(stream, TREEV_PLEASE_WRITE);
    transfer->stage = TREEV_BEING_COPIED;
}

static void look_after_copy(struct treev_transfer *transfer)
{
    const enum treev_delivery delivery = treev_delivery_of(treev_stream_for(transfer));
    if (delivery == TREEV_COPIED) {
        transfer->call->single_copies++;
        transfer->stage = TREEV_DONE;
    } else if (delivery == TREEV_BY_LANE) {
        transfer->stage = TREEV_IN_LANE;
    }
}

TREEV_HOT static void receive(struct treev_transfer *transfer)
{
    if (transfer->stage == TREEV_AT_CELL)
        treev_take_cell(transfer);
    if (transfer->stage == TREEV_AT_OFFER)
        answer_offer(transfer);
    if (transfer->stage == TREEV_BEING_COPIED)
        look_after_copy(transfer);
    if (transfer->stage == TREEV_IN_LANE)
        treev_read_fragments(transfer);
    if (transfer->stage == TREEV_AS_MESSAGE)
        treev_receive_as_message(transfer);
}

/* With one sender a lane is as fast, and leaves the data in the root's cache. */
TREEV_HOT void treev_gather_at_root(struct treev_node *node, struct treev_call *call,
                                    struct treev_own_copy *own)
{
    const int64_t senders = call->load.blocks - (treev_room(&call->all, call->rank) > 0);
    int count = 0;
    for (int member = 0; member < node->members; member++) {
        if (member == node->me)
            continue;
        struct treev_transfer *const transfer = &node->transfers[count];
        *transfer = treev_new_transfer(node, call, member);
        transfer->takes_offer = senders > 1;
        __builtin_prefetch(treev_cell_for(transfer));
        count++;
    }
    treev_run_transfers(node->transfers, count, receive, own);
}

void treev_gather_one(struct treev_node *node, struct treev_call *call, int member)
{
    struct treev_transfer transfer = treev_new_transfer(node, call, member);
    treev_run_transfers(&transfer, 1, receive, NULL);
}

/* An agent for another node's root. Whether a block has been dropped is for that root to see. */

TREEV_HOT void treev_gather_bundle(struct treev_node *node, struct treev_call *call)
{
    const struct treev_lanes *const lanes = &node->gathers.lanes;
    char *data = node->bundle.data;
    for (int member = 1; member < node->members; member++) {
        const struct treev_transfer transfer = treev_new_transfer(node, call, member);
        const struct treev_cell *const cell = treev_await_block(lanes, call->op, member);
        const struct treev_block block = treev_block_in(cell);
        const int64_t bytes = treev_carried(block);
        treev_count_cell(&transfer);
        node->bundle.blocks[member] = block;
        memcpy(data, treev_place_in_lane(lanes, member, bytes, cell->end), (size_t)bytes);
        data += bytes;
    }
}
