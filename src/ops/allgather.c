/* The all-gathers. Each rank puts its block on its node's board. With several nodes, the first rank
 * of each then exchanges the nodes' parts from board to board, so that a byte enters a node once.
 * Then every rank copies the whole out. An irregular call is left to the MPI, on all ranks. */
#include "ops.h"

#include "node/allgather.h"

/* A program whose all-gathers are all irregular should not pay for a meeting in each. After so many
 * in a row one more goes native without one, after twice as many two, and so on up to the most. */
enum { FALLBACKS_PER_SKIP = 4, MOST_SKIPS = 256 };

/* What this rank can see by itself. Where blocks overlap, each MPI has its own idea of which wins.
 */
static bool is_irregular(const struct treev_call *call, struct treev_slice slice)
{
    if (!treev_own_block_matches(call))
        return true;
    if (treev_overlaps_another(&call->all, call->ranks, call->rank))
        return true;
    /* A slice that is copied out could overwrite the next. */
    return call->load.largest > slice.bytes && treev_is_aliased(call);
}

static void exchange_parts(struct treev_team *team, struct treev_call *call)
{
    struct treev_node *const node = &team->node;
    struct treev_board *const board = &node->board;
    struct treev_opinion *const opinion = &board->opinion;
    char *const slot = node->view_of_board.memory + treev_slot_start(board, board->round % 2);
    struct treev_parts parts = {.data = slot,
                                .nodes = &team->nodes,
                                .peers = team->nodes.count,
                                .me = node->index,
                                .starts = opinion->is_irregular ? NULL : node->part_starts,
                                .longest = (int)board->slot_bytes,
                                .compares_hashes = true,
                                .is_irregular = opinion->is_irregular};
    memcpy(slot, &opinion->hash, TREEV_HASH_BYTES);
    treev_note_error(call, treev_allgather_on_net(treev_waiter_for(call, TREEV_MESSAGE), &parts));
    opinion->is_irregular = parts.is_irregular;
    treev_board_mark(board);
}

/* The one wait of a round, in which this rank has arrived. */
static void meet(struct treev_team *team, struct treev_call *call)
{
    struct treev_node *const node = &team->node;
    if (team->net && node->me != 0) {
        treev_await(call->op, TREEV_MESSAGE, treev_board_take_mark, &node->board);
        return;
    }
    treev_await(call->op, TREEV_NODE, treev_board_take_arrivals, &node->board);
    if (team->net)
        exchange_parts(team, call);
}

static int64_t unit_of(const struct treev_buffer *buffer)
{
    return buffer->is_bare || treev_is_empty(buffer) ? 1 : buffer->type.size;
}

/* MPI cannot pack part of an element. So before a call of several slices, an empty one tells the
 * ranks where all of them can cut. */
static enum treev_reason agree_on_cuts(struct treev_team *team, struct treev_call *call,
                                       struct treev_slice *slice)
{
    const struct treev_opinion *const agreed = &team->node.board.opinion;
    struct treev_slice empty = {.unit =
                                    treev_common_unit(unit_of(&call->own), unit_of(&call->all))};
    treev_fill_board(&team->node, call, &empty);
    meet(team, call);
    if (agreed->is_irregular || agreed->unit > slice->bytes)
        return TREEV_IRREGULAR;
    slice->bytes -= slice->bytes % agreed->unit;
    return TREEV_NO_REASON;
}

static enum treev_reason pass_slices(struct treev_team *team, struct treev_call *call,
                                     struct treev_slice slice)
{
    for (; slice.offset < call->load.largest; slice.offset += slice.bytes) {
        treev_fill_board(&team->node, call, &slice);
        meet(team, call);
        if (team->node.board.opinion.is_irregular)
            return TREEV_IRREGULAR;
        treev_read_board(&team->node, call, &slice);
    }
    return TREEV_NO_REASON;
}

static enum treev_reason try_board(struct treev_team *team, struct treev_call *call,
                                   enum treev_reason objection)
{
    struct treev_slice slice = treev_first_slice(&team->node, call->load);
    if (!objection && is_irregular(call, slice))
        objection = TREEV_IRREGULAR;
    if (objection) {
        treev_object_on_board(&team->node);
        meet(team, call);
        return objection;
    }
    if (call->load.largest > slice.bytes)
        objection = agree_on_cuts(team, call, &slice);
    return objection ? objection : pass_slices(team, call, slice);
}

void treev_remember_allgather(struct treev_team *team, enum treev_op op, enum treev_reason reason)
{
    struct treev_fallbacks *const fallbacks = &team->fallbacks[op];
    fallbacks->in_a_row = reason ? fallbacks->in_a_row + 1 : 0;
    fallbacks->skips_left = treev_min(fallbacks->in_a_row / FALLBACKS_PER_SKIP, MOST_SKIPS);
    fallbacks->reason = reason;
}

TREEV_HOT enum treev_reason treev_run_allgather(struct treev_team *team, struct treev_call *call,
                                                enum treev_reason objection)
{
    struct treev_fallbacks *const fallbacks = &team->fallbacks[call->op];
    if (!call->load.bytes) /* natively, nobody waits in such a call */
        return TREEV_NO_REASON;
    if (fallbacks->skips_left) {
        fallbacks->skips_left--;
        fallbacks->in_a_row++;
        return fallbacks->reason;
    }
    const enum treev_reason reason = try_board(team, call, objection);
    treev_remember_allgather(team, call->op, reason);
    return reason;
}
