/* The all-gathers. Every rank knows all sizes, so there is no tree to build. Each puts its block on
 * its node's board. With several nodes, the first rank of each then exchanges the nodes' parts from
 * board to board, so that a byte enters a node once. Then every rank copies the whole out.
 *
 * Anything irregular is left to the MPI. A rank that sees it in its arguments says so as it
 * arrives, and a hash shows whether the ranks' counts differ. All learn of that in the first wait,
 * before anything is copied out, and all make the native call. */
#include "ops.h"

enum {
    /* After so many native calls in a row, one more goes native without asking, and so on. */
    REFUSALS_PER_SKIP = 4,
    MOST_SKIPS = 256
};

/* What this rank can see by itself. */
static inline enum treev_reason irregularity_of(struct treev_call *call, struct treev_slice slice)
{
    const struct treev_buffer *const own = &call->own, *const all = &call->all;
    const bool in_place = own->base == MPI_IN_PLACE;
    if (treev_verify(call) != MPI_SUCCESS)
        return call->argument_error ? TREEV_BAD_ARGUMENTS : TREEV_IRREGULAR;
    if (!in_place && treev_room(own, 0) != treev_room(all, call->rank))
        return TREEV_IRREGULAR;
    /* A slice that is copied out could overwrite the next. */
    return call->load.largest > slice.bytes && treev_is_aliased(call) ? TREEV_IRREGULAR
                                                                      : TREEV_NO_REASON;
}

static void exchange_parts(struct treev_team *team, struct treev_call *call,
                           const struct treev_slice *slice)
{
    struct treev_node *const node = &team->node;
    struct treev_board *const board = &node->board;
    const struct treev_parts parts = {slice->data,
                                      &team->nodes,
                                      team->nodes.count,
                                      node->index,
                                      board->is_irregular ? NULL : node->part_starts,
                                      (int)board->slot_bytes};
    memcpy(slice->data, &board->hash, TREEV_HASH_BYTES);
    treev_check(call, treev_allgather_on_net(treev_waiter_for(call), &parts, &board->is_irregular));
    treev_board_mark(board);
}

/* The one wait. False if some rank has found the call irregular. */
static inline bool meet(struct treev_team *team, struct treev_call *call, struct treev_slice *slice,
                        bool is_irregular)
{
    struct treev_node *const node = &team->node;
    treev_fill_board(node, call, slice, is_irregular);
    if (team->net && node->me)
        treev_await(call->op, TREEV_MESSAGE, treev_board_is_marked, &node->board);
    else
        treev_await(call->op, TREEV_NODE, treev_board_is_filled, &node->board);
    if (team->net && !node->me)
        exchange_parts(team, call, slice);
    return !node->board.is_irregular;
}

static int64_t unit_of(const struct treev_buffer *buffer)
{
    return buffer->is_bare || buffer->first == buffer->end ? 1 : buffer->type.size;
}

/* MPI cannot pack part of an element. So before a call of several slices, an empty one tells the
 * ranks where all of them can cut. */
static inline bool pass(struct treev_team *team, struct treev_call *call, struct treev_slice slice,
                        bool is_irregular)
{
    if (!is_irregular && call->load.largest > slice.bytes) {
        struct treev_slice empty = {
            .unit = treev_common_unit(unit_of(&call->own), unit_of(&call->all))};
        if (!meet(team, call, &empty, false) || team->node.board.unit > slice.bytes)
            return false;
        slice.bytes -= slice.bytes % team->node.board.unit;
    }
    do {
        if (!meet(team, call, &slice, is_irregular))
            return false;
        treev_read_board(&team->node, call, &slice);
    } while ((slice.offset += slice.bytes) < call->load.largest);
    return true;
}

TREEV_HOT enum treev_reason treev_run_allgather(struct treev_team *team, struct treev_call *call,
                                                enum treev_reason objection)
{
    struct treev_refusals *const refusals = &team->refusals[call->op];
    if (!call->load.bytes && !call->argument_error) /* natively, nobody waits in such a call */
        return TREEV_NO_REASON;
    if (refusals->ahead) {
        refusals->ahead--;
        refusals->calls++;
        return refusals->reason;
    }
    const struct treev_slice slice = treev_first_slice(&team->node, call->load);
    enum treev_reason reason = objection ? objection : irregularity_of(call, slice);
    if (!pass(team, call, slice, reason) && !reason)
        reason = TREEV_IRREGULAR;
    const int64_t calls = reason ? refusals->calls + 1 : 0;
    *refusals =
        (struct treev_refusals){calls, treev_min(calls / REFUSALS_PER_SKIP, MOST_SKIPS), reason};
    return reason;
}
