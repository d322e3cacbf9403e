#include "transfer.h"

#include "call/errors.h"
#include "call/pack.h"
#include "wait/messages.h"

static struct treev_lanes *lanes_for(struct treev_node *node, enum treev_op op)
{
    return treev_is_scatter(op) ? &node->scatters.lanes : &node->gathers.lanes;
}

TREEV_HOT struct treev_transfer treev_new_transfer(struct treev_node *node, struct treev_call *call,
                                                   int member)
{
    struct treev_lanes *const lanes = lanes_for(node, call->op);
    const int agent = treev_root_of(lanes, lanes->call);
    return (struct treev_transfer){.node = node,
                                   .call = call,
                                   .lanes = lanes,
                                   .buffer = call->rank == call->root ? &call->all : &call->own,
                                   .member = member,
                                   .rank = treev_rank_of_member(node, member),
                                   .peer = node->me == agent ? member : agent,
                                   .stage = TREEV_AT_CELL};
}

/* The transfers that are not yet done. */
struct run {
    struct treev_transfer *transfers;
    int count;
    treev_step *step;
    struct treev_own_copy *own;
};

/* Gives each transfer one turn. Returns whether anything has moved. */
TREEV_HOT static bool take_steps(void *context)
{
    struct run *const run = context;
    bool has_moved = false;
    int left = 0;
    for (int i = 0; i < run->count; i++) {
        struct treev_transfer *const transfer = &run->transfers[i];
        const enum treev_stage stage = transfer->stage;
        const int64_t offset = transfer->offset;
        run->step(transfer);
        if (transfer->stage != stage || transfer->offset != offset)
            has_moved = true;
        if (transfer->stage == TREEV_DONE)
            continue;
        if (left < i)
            run->transfers[left] = *transfer;
        left++;
    }
    run->count = left;
    if (has_moved || !run->own)
        return has_moved;
    return treev_copy_some_own(run->own);
}

TREEV_HOT void treev_run_transfers(struct treev_transfer *transfers, int count, treev_step *step,
                                   struct treev_own_copy *own)
{
    struct run run = {.transfers = transfers, .count = count, .step = step, .own = own};
    while (run.count)
        treev_await(transfers->call->op, TREEV_NODE, take_steps, &run);
}

/* MPI packs only whole elements, and reaches a device only by a slow message to itself. */
static bool can_stream(const struct treev_buffer *buffer)
{
    return buffer->is_bare || (!buffer->is_on_device && buffer->type.size <= TREEV_FRAGMENT_BYTES);
}

/* The next fragment of the first `bytes` of the block; all of them if it cannot be streamed. */
static struct treev_piece next_fragment(const struct treev_transfer *transfer, int64_t bytes)
{
    const struct treev_buffer *const buffer = transfer->buffer;
    int64_t length = bytes - transfer->offset;
    if (length > TREEV_FRAGMENT_BYTES && can_stream(buffer)) {
        const int64_t unit = buffer->is_bare ? 1 : buffer->type.size;
        length = TREEV_FRAGMENT_BYTES / unit * unit;
    }
    return treev_piece_of(buffer, transfer->rank, transfer->offset, length);
}

/* Where a fragment lies. If it is made of whole elements, it may go on at the ring's start. */
struct place {
    char *first;
    size_t first_bytes;
    char *rest;
    size_t rest_bytes;
};

static struct place place_of(const struct treev_transfer *transfer, struct treev_piece fragment)
{
    const struct treev_cell *const cell = treev_cell_for(transfer);
    char *const start =
        treev_place_in_lane(transfer->lanes, transfer->member, cell->bytes, cell->end);
    if (cell->bytes <= TREEV_RING_BYTES)
        return (struct place){.first = start + fragment.offset,
                              .first_bytes = (size_t)fragment.bytes};
    /* A block that is larger than the ring starts at its start. */
    const int64_t at = fragment.offset % TREEV_RING_BYTES;
    const int64_t first_bytes = treev_min(fragment.bytes, TREEV_RING_BYTES - at);
    return (struct place){.first = start + at,
                          .first_bytes = (size_t)first_bytes,
                          .rest = start,
                          .rest_bytes = (size_t)(fragment.bytes - first_bytes)};
}

static int pack_fragment(const struct treev_transfer *transfer, struct treev_piece fragment)
{
    const struct place place = place_of(transfer, fragment);
    char *const wrapped = transfer->node->wrapped;
    if (!place.rest_bytes)
        return treev_pack(transfer->call, fragment, place.first);
    const int error = treev_pack(transfer->call, fragment, wrapped);
    memcpy(place.first, wrapped, place.first_bytes);
    memcpy(place.rest, wrapped + place.first_bytes, place.rest_bytes);
    return error;
}

static int unpack_fragment(const struct treev_transfer *transfer, struct treev_piece fragment)
{
    const struct place place = place_of(transfer, fragment);
    char *const wrapped = transfer->node->wrapped;
    if (!place.rest_bytes)
        return treev_unpack(transfer->call, fragment, place.first);
    memcpy(wrapped, place.first, place.first_bytes);
    memcpy(wrapped + place.first_bytes, place.rest, place.rest_bytes);
    return treev_unpack(transfer->call, fragment, wrapped);
}

/* The writer. */

TREEV_HOT struct treev_block treev_block_for_lane(const struct treev_direction *direction,
                                                  const struct treev_buffer *buffer, int rank)
{
    int64_t limit = direction->largest_carried;
    if (!can_stream(buffer))
        limit = treev_min(limit, TREEV_FRAGMENT_BYTES);
    return treev_block_to_send(buffer, rank, limit);
}

TREEV_HOT bool treev_claim_cell(struct treev_transfer *transfer)
{
    return treev_lane_claim(transfer->lanes, transfer->member, transfer->block);
}

static void pack_whole_block(struct treev_transfer *transfer)
{
    const int64_t bytes = treev_carried(transfer->block);
    char *const place = treev_claimed_place(transfer->lanes, transfer->member, bytes);
    const struct treev_piece whole = treev_piece_of(transfer->buffer, transfer->rank, 0, bytes);
    const int error = treev_pack(transfer->call, whole, place);
    treev_note_error(transfer->call, error);
    if (error != MPI_SUCCESS)
        transfer->block.way = TREEV_LOST;
}

static enum treev_stage stage_after_put(struct treev_block block)
{
    if (block.way == TREEV_OFFERED)
        return TREEV_AT_OFFER;
    if (block.way == TREEV_DIRECT)
        return TREEV_AS_MESSAGE;
    return treev_is_streamed(block) ? TREEV_IN_LANE : TREEV_DONE;
}

TREEV_HOT void treev_put_cell(struct treev_transfer *transfer)
{
    const struct treev_call *const call = transfer->call;
    if (treev_is_streamed(transfer->block))
        treev_stream_open(treev_stream_for(transfer));
    else
        pack_whole_block(transfer);
    treev_lane_put(transfer->lanes, transfer->member, transfer->peer, call->op, call->root,
                   transfer->block);
    transfer->stage = stage_after_put(transfer->block);
}

/* The block goes another way, so its place in the ring is free, and so is the lane. */
static void close_stream(struct treev_transfer *transfer, enum treev_stage next)
{
    struct treev_stream *const stream = treev_stream_for(transfer);
    treev_stream_release(stream, transfer->block.bytes);
    treev_stream_put(stream, transfer->block.bytes);
    transfer->stage = next;
}

/* A reader with a count of 0 finishes the call without an answer. Any other answers first. */
void treev_follow_answer(struct treev_transfer *transfer)
{
    const struct treev_lanes *const lanes = transfer->lanes;
    const bool has_left = treev_finished_by(lanes, transfer->peer) >= lanes->call;
    const enum treev_delivery delivery = treev_delivery_of(treev_stream_for(transfer));
    if (delivery == TREEV_COPIED)
        transfer->call->single_copies++;
    if (delivery == TREEV_BY_MESSAGE)
        close_stream(transfer, TREEV_AS_MESSAGE);
    else if (delivery == TREEV_COPIED || has_left)
        close_stream(transfer, TREEV_DONE);
    else if (delivery == TREEV_BY_LANE)
        transfer->stage = TREEV_IN_LANE;
}

void treev_write_fragments(struct treev_transfer *transfer)
{
    struct treev_stream *const stream = treev_stream_for(transfer);
    while (transfer->offset < transfer->block.bytes) {
        const struct treev_piece fragment = next_fragment(transfer, transfer->block.bytes);
        const int64_t end = fragment.offset + fragment.bytes;
        const bool has_room =
            treev_stream_claim(transfer->lanes, transfer->member, fragment.offset, end);
        /* Asked second: a reader that wants a message says so before it frees the ring. */
        if (treev_delivery_of(stream) == TREEV_BY_MESSAGE) {
            close_stream(transfer, TREEV_AS_MESSAGE);
            return;
        }
        if (!has_room)
            return;
        const int error = pack_fragment(transfer, fragment);
        treev_note_error(transfer->call, error);
        if (error != MPI_SUCCESS)
            treev_set_delivery(stream, TREEV_BROKEN);
        treev_stream_put(stream, end);
        transfer->offset = end;
    }
    transfer->stage = TREEV_DONE;
}

void treev_send_as_message(struct treev_transfer *transfer)
{
    treev_send_direct(transfer->call, transfer->buffer, transfer->rank);
    transfer->stage = TREEV_DONE;
}

static void pass_on(struct treev_transfer *transfer)
{
    if (transfer->stage == TREEV_AT_CELL && treev_claim_cell(transfer))
        treev_put_cell(transfer);
    if (transfer->stage == TREEV_IN_LANE)
        treev_write_fragments(transfer);
    if (transfer->stage == TREEV_AS_MESSAGE)
        transfer->stage = TREEV_DONE;
}

TREEV_HOT void treev_pass_on(struct treev_node *node, struct treev_call *call, int member,
                             struct treev_block block, const char *data)
{
    const struct treev_buffer buffer = {.base = data, .is_bare = true};
    struct treev_transfer transfer = treev_new_transfer(node, call, member);
    transfer.buffer = &buffer;
    transfer.block = block;
    treev_run_transfers(&transfer, 1, pass_on, NULL);
}

/* The short path may have put off finishing the calls before this one; see short_path.h. And every
 * lane gets a cell in every call, so the agent puts an empty one into its own. */
TREEV_HOT struct treev_lanes *treev_begin_on_node(struct treev_node *node, struct treev_call *call)
{
    struct treev_lanes *const lanes = lanes_for(node, call->op);
    const int agent = treev_agent_for(node, call->root);
    treev_lanes_finish(lanes, lanes->call);
    treev_lanes_begin(lanes, agent);
    if (node->me == agent)
        treev_pass_on(node, call, agent, (struct treev_block){0, TREEV_CARRIED}, NULL);
    return lanes;
}

/* The reader. */

static uint16_t *count_received(const struct treev_transfer *transfer)
{
    return &transfer->lanes->cursors[transfer->peer].received[transfer->call->op];
}

TREEV_HOT void treev_count_cell(const struct treev_transfer *transfer)
{
    const struct treev_cell *const cell = treev_cell_for(transfer);
    const struct treev_call *const call = transfer->call;
    const int sender = treev_rank_of_member(transfer->node, transfer->peer);
    treev_check_same_call(call, sender, cell->label.op, cell->label.root == call->root);
    if (cell->bytes)
        ++*count_received(transfer);
}

/* A reader that cannot take fragments waits for the whole block, if the ring can hold that. */
static bool can_use_lane(const struct treev_transfer *transfer)
{
    return can_stream(transfer->buffer) || transfer->block.bytes <= TREEV_RING_BYTES ||
           !transfer->wanted;
}

/* The writer of an offered block, or of one that is larger than the ring, is still in the call. */
void treev_decline_offer(struct treev_transfer *transfer)
{
    const bool uses_lane = can_use_lane(transfer);
    treev_set_delivery(treev_stream_for(transfer), uses_lane ? TREEV_BY_LANE : TREEV_BY_MESSAGE);
    transfer->stage = uses_lane ? TREEV_IN_LANE : TREEV_AS_MESSAGE;
}

static void choose_reading(struct treev_transfer *transfer)
{
    if (transfer->block.way == TREEV_OFFERED)
        transfer->stage = TREEV_AT_OFFER;
    else if (transfer->block.way == TREEV_DIRECT)
        transfer->stage = TREEV_AS_MESSAGE;
    else if (can_use_lane(transfer))
        transfer->stage = TREEV_IN_LANE;
    else
        treev_decline_offer(transfer);
}

/* A block without room is not waited for, as natively. */
TREEV_HOT void treev_take_cell(struct treev_transfer *transfer)
{
    struct treev_call *const call = transfer->call;
    const int64_t room = treev_room(transfer->buffer, transfer->rank);
    if (!room && !call->drops_blocks) {
        transfer->stage = TREEV_DONE;
        return;
    }
    const struct treev_cell *const cell = treev_lane_look(transfer->lanes, transfer->member);
    if (!cell)
        return;
    const bool has_dropped = cell->label.earlier != *count_received(transfer);
    transfer->block = treev_block_in(cell);
    treev_count_cell(transfer);
    if (room)
        treev_check_in_step(call, transfer->rank, transfer->block, has_dropped);
    if (transfer->block.way == TREEV_NATIVE) {
        transfer->stage = TREEV_DONE;
        return;
    }
    transfer->wanted = treev_accept(call, transfer->rank, transfer->block, room);
    choose_reading(transfer);
}

bool treev_suits_single_copy(const struct treev_transfer *transfer)
{
    return transfer->buffer->is_bare && transfer->wanted == transfer->block.bytes;
}

TREEV_HOT void treev_read_fragments(struct treev_transfer *transfer)
{
    struct treev_stream *const stream = treev_stream_for(transfer);
    const bool is_streamed = treev_is_streamed(transfer->block);
    while (transfer->offset < transfer->wanted) {
        const struct treev_piece fragment = next_fragment(transfer, transfer->wanted);
        const int64_t end = fragment.offset + fragment.bytes;
        if (is_streamed && treev_stream_filled(stream) < end)
            return;
        treev_note_error(transfer->call, unpack_fragment(transfer, fragment));
        transfer->offset = end;
        if (end < transfer->wanted) /* the last is freed with the call */
            treev_stream_release(stream, end);
    }
    if (is_streamed && treev_delivery_of(stream) == TREEV_BROKEN)
        treev_note_error(transfer->call, MPI_ERR_OTHER);
    transfer->stage = TREEV_DONE;
}

void treev_receive_as_message(struct treev_transfer *transfer)
{
    treev_receive_direct(transfer->call, transfer->buffer, transfer->rank, transfer->block.bytes,
                         transfer->wanted);
    transfer->stage = TREEV_DONE;
}

/* Waits for one lane. */

/* Others may be waiting for places that the short path has put off freeing. */
static void finish_and_await(const struct treev_lanes *lanes, enum treev_op op,
                             treev_attempt *attempt, void *context)
{
    treev_lanes_finish(lanes, lanes->call - 1);
    treev_await(op, TREEV_NODE, attempt, context);
}

struct claim {
    struct treev_lanes *lanes;
    int member;
    struct treev_block block;
};

TREEV_HOT static bool try_claim(void *context)
{
    const struct claim *const claim = context;
    return treev_lane_claim(claim->lanes, claim->member, claim->block);
}

TREEV_HOT void treev_await_room(struct treev_lanes *lanes, enum treev_op op, int member,
                                int64_t bytes)
{
    struct claim claim = {.lanes = lanes, .member = member, .block = {bytes, TREEV_CARRIED}};
    finish_and_await(lanes, op, try_claim, &claim);
}

struct lane {
    const struct treev_lanes *lanes;
    int member;
};

TREEV_HOT static bool has_cell(void *context)
{
    const struct lane *const lane = context;
    return treev_lane_look(lane->lanes, lane->member) != NULL;
}

static bool has_block(void *context)
{
    const struct lane *const lane = context;
    const struct treev_cell *const cell = treev_lane_look(lane->lanes, lane->member);
    return cell && treev_is_complete(cell);
}

static const struct treev_cell *await(struct lane lane, enum treev_op op, treev_attempt *has_come)
{
    finish_and_await(lane.lanes, op, has_come, &lane);
    return treev_cell_of(lane.lanes, lane.member, lane.lanes->call);
}

TREEV_HOT const struct treev_cell *treev_await_cell(const struct treev_lanes *lanes,
                                                    enum treev_op op, int member)
{
    return await((struct lane){lanes, member}, op, has_cell);
}

const struct treev_cell *treev_await_block(const struct treev_lanes *lanes, enum treev_op op,
                                           int member)
{
    return await((struct lane){lanes, member}, op, has_block);
}
