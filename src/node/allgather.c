/* The general path of an all-gather on one node; see allgather.h. */
#include "allgather.h"

#include "call/pack.h"

TREEV_HOT struct treev_slice treev_first_slice(const struct treev_node *node,
                                               struct treev_load load)
{
    if (node->nodes->count > 1)
        return (struct treev_slice){.bytes = TREEV_BOARD_BYTES, .unit = 1};
    int64_t share = load.bytes;
    if (load.bytes > TREEV_SLICES_BYTES)
        share = treev_round_up(TREEV_SLICES_BYTES / load.blocks + 1, TREEV_LINE);
    return (struct treev_slice){.bytes = treev_clamp(share, 1, TREEV_SLICE_BYTES),
                                .unit = 1,
                                .is_in_arrivals = treev_fits_arrivals(node, load.largest)};
}

/* Of a rank's share of the slice. */
static int64_t bytes_in(const struct treev_slice *slice, const struct treev_call *call, int rank)
{
    return treev_clamp(treev_room(&call->all, rank) - slice->offset, 0, slice->bytes);
}

/* Sets where the shares of one node's ranks start, and where the next node's part does. Returns the
 * sum of their hashes. */
static uint64_t lay_out_part(const struct treev_node *node, const struct treev_call *call,
                             const struct treev_slice *slice, int part)
{
    const struct treev_nodes *const nodes = node->nodes;
    const int index = (node->index + part) % nodes->count;
    uint64_t hash = 0;
    int64_t end = node->part_starts[part];
    if (nodes->count > 1)
        end += TREEV_HASH_BYTES;
    for (int position = nodes->start[index]; position < nodes->start[index + 1]; position++) {
        const int rank = treev_rank_at(nodes, position);
        const int member = position - nodes->start[index];
        node->block_starts[rank] =
            (int)treev_share_start(&node->board, slice->is_in_arrivals, member, end);
        hash += treev_hash_block(rank, treev_room(&call->all, rank));
        end += bytes_in(slice, call, rank);
    }
    node->part_starts[part + 1] = (int)end;
    return hash;
}

/* This fills the wait, and leaves the board's lines to the others. */
static bool can_store_own_early(const struct treev_call *call)
{
    return call->own.is_bare && call->all.is_bare && call->all.is_ascending &&
           !treev_is_aliased(call);
}

TREEV_HOT void treev_fill_board(struct treev_node *node, struct treev_call *call,
                                struct treev_slice *slice)
{
    const bool is_in_place = call->own.base == MPI_IN_PLACE;
    struct treev_board *const board = &node->board;
    struct treev_opinion opinion = {.hash = call->op, .unit = slice->unit};
    treev_board_begin(board);
    for (int part = 0; part < node->nodes->count; part++)
        opinion.hash += lay_out_part(node, call, slice, part);

    const int64_t bytes = bytes_in(slice, call, call->rank);
    const struct treev_piece place = treev_piece_of(&call->all, call->rank, slice->offset, bytes);
    const struct treev_piece share =
        is_in_place ? place : treev_piece_of(&call->own, call->rank, slice->offset, bytes);
    const int error = treev_pack(call, share, board->memory + node->block_starts[call->rank]);
    opinion.is_irregular = error != MPI_SUCCESS;
    treev_board_arrive(board, opinion);

    slice->has_own = is_in_place;
    if (!is_in_place && can_store_own_early(call)) {
        treev_note_error(call, treev_unpack(call, place, treev_start_of(share)));
        slice->has_own = true;
    }
}

void treev_object_on_board(struct treev_node *node)
{
    treev_board_begin(&node->board);
    treev_board_arrive(&node->board, (struct treev_opinion){.unit = 1, .is_irregular = true});
}

/* In rank order, as overlapping blocks are in a gather. Whole blocks that are adjacent on both
 * sides form a run, and take one copy. */
TREEV_HOT void treev_read_board(const struct treev_node *node, struct treev_call *call,
                                const struct treev_slice *slice)
{
    const struct treev_buffer *const all = &call->all;
    const bool has_whole_blocks = call->load.largest <= slice->bytes;
    struct treev_piece run = {.buffer = all, .offset = slice->offset};
    int64_t run_start = 0, next_displ = 0;
    for (int rank = 0; rank < call->ranks; rank++) {
        const int64_t bytes = bytes_in(slice, call, rank);
        if (!bytes || (rank == call->rank && slice->has_own))
            continue;
        const int64_t displ = treev_displ(all, rank), start = node->block_starts[rank];
        if (!has_whole_blocks || displ != next_displ || start != run_start + run.bytes) {
            treev_note_error(call, treev_unpack(call, run, node->board.view + run_start));
            run.displ = displ;
            run.bytes = 0;
            run_start = start;
        }
        run.bytes += bytes;
        next_displ = displ + treev_count(all, rank);
    }
    treev_note_error(call, treev_unpack(call, run, node->board.view + run_start));
}
