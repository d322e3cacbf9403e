/* An all-gather among a node's members: one copy in, one wait and one copy out for each slice. A
 * rank's own work is two passes over the counts, and the copies. While it copies one slice out, the
 * others can copy the next in.
 *
 * On the board the nodes' parts lie in order from this node's on, and each has its members' blocks
 * in order. The parts of other nodes are for the first member to fetch. */
#include "node.h"

TREEV_HOT struct treev_slice treev_first_slice(const struct treev_node *node,
                                               struct treev_load load)
{
    enum { FEW_MEMBERS = 8 }; /* with more, one copy of all blocks is better than one for each */
    if (node->nodes->count > 1)
        return (struct treev_slice){.bytes = TREEV_BOARD_BYTES};
    const int64_t share = load.bytes <= TREEV_SLICES_BYTES
                              ? load.bytes
                              : treev_round_up(TREEV_SLICES_BYTES / load.blocks + 1, TREEV_LINE);
    const int64_t room = sizeof(struct treev_arrival){0}.data;
    return (struct treev_slice){.bytes = treev_clamp(share, 1, TREEV_SLICE_BYTES),
                                .is_in_arrivals =
                                    node->members <= FEW_MEMBERS && load.largest <= room};
}

static inline int64_t bytes_in(const struct treev_slice *slice, const struct treev_call *call,
                               int rank)
{
    return treev_clamp(treev_room(&call->all, rank) - slice->offset, 0, slice->bytes);
}

static inline const int *positions_of(const struct treev_node *node, int part)
{
    const int index = node->index + part;
    return &node->nodes->start[index < node->nodes->count ? index : index - node->nodes->count];
}

static inline int64_t hash_bytes(const struct treev_node *node)
{
    return node->nodes->count > 1 ? TREEV_HASH_BYTES : 0;
}

static inline int64_t start_of(const struct treev_slice *slice, int member, int64_t end_of_last)
{
    return slice->is_in_arrivals ? 2 * (int64_t)sizeof(struct treev_arrival) * member : end_of_last;
}

static inline uint64_t hash_of(int rank, int64_t bytes)
{
    uint64_t hash = ((uint64_t)bytes + (uint64_t)(rank + 1) * UINT64_C(0x9e3779b97f4a7c15));
    hash = (hash ^ hash >> 32) * UINT64_C(0xd6e8feb86659fd93);
    hash = (hash ^ hash >> 32) * UINT64_C(0xd6e8feb86659fd93);
    return hash ^ hash >> 32;
}

/* Sets the parts' starts and the hash of all sizes, and returns where this rank's share starts. */
static inline int64_t lay_out(const struct treev_node *node, const struct treev_call *call,
                              const struct treev_slice *slice, uint64_t *all_sizes)
{
    int64_t own_start = 0;
    uint64_t hash = 0;
    for (int part = 0; part < node->nodes->count; part++) {
        const int *const positions = positions_of(node, part);
        int64_t end = hash_bytes(node);
        for (int position = positions[0]; position < positions[1]; position++) {
            const int rank = treev_rank_at(node->nodes, position);
            const int64_t start = start_of(slice, position - positions[0], end);
            own_start = rank == call->rank ? start : own_start;
            hash += hash_of(rank, treev_room(&call->all, rank));
            end = start + bytes_in(slice, call, rank);
        }
        node->part_starts[part + 1] = node->part_starts[part] + (int)end;
    }
    *all_sizes = hash;
    return own_start;
}

TREEV_HOT void treev_fill_board(struct treev_node *node, struct treev_call *call,
                                struct treev_slice *slice, bool is_irregular)
{
    const struct treev_buffer *const own = call->own.base == MPI_IN_PLACE ? &call->all : &call->own;
    struct treev_board *const board = &node->board;
    uint64_t hash = 0;
    const int64_t start = is_irregular ? 0 : lay_out(node, call, slice, &hash);
    board->call++;
    const size_t slot = slice->is_in_arrivals
                            ? (size_t)(treev_arrival_of(board, 0)->data - board->memory)
                            : treev_slot_start(board, board->call % 2);
    slice->data = node->view.memory + slot;
    is_irregular = is_irregular || treev_convert(call, own, treev_displ(own, call->rank),
                                                 slice->offset, bytes_in(slice, call, call->rank),
                                                 board->memory + slot + start, true) != MPI_SUCCESS;
    treev_board_arrive(board, hash, treev_max(slice->unit, 1), is_irregular);
    slice->has_own = own == &call->all;
    /* This fills the wait, and leaves the board's lines to the others. */
    if (!is_irregular && own == &call->own && own->is_bare && call->all.is_bare &&
        call->all.is_ascending && !treev_is_aliased(call)) {
        treev_check(call, treev_convert(call, &call->all, treev_displ(&call->all, call->rank),
                                        slice->offset, bytes_in(slice, call, call->rank),
                                        (char *)own->base + slice->offset, false));
        slice->has_own = true;
    }
}

/* Whole blocks that are adjacent on both sides take one copy. */
static inline void read_part(const struct treev_node *node, struct treev_call *call,
                             const struct treev_slice *slice, int part)
{
    const struct treev_buffer *const all = &call->all;
    const int *const positions = positions_of(node, part);
    const int kept = slice->has_own ? call->rank : -1;
    char *const data = slice->data + node->part_starts[part];
    int64_t run_displ = 0, run_start = 0, run_end = 0, next_displ = 0, end = hash_bytes(node);
    for (int position = positions[0]; position < positions[1]; position++) {
        const int rank = treev_rank_at(node->nodes, position);
        const int64_t displ = treev_displ(all, rank), bytes = bytes_in(slice, call, rank);
        const int64_t start = start_of(slice, position - positions[0], end);
        end = start + bytes;
        if (!bytes || rank == kept)
            continue;
        if (displ != next_displ || start != run_end || call->load.largest > slice->bytes) {
            treev_check(call, treev_convert(call, all, run_displ, slice->offset,
                                            run_end - run_start, data + run_start, false));
            run_displ = displ;
            run_start = start;
        }
        run_end = end;
        next_displ = displ + treev_count(all, rank);
    }
    treev_check(call, treev_convert(call, all, run_displ, slice->offset, run_end - run_start,
                                    data + run_start, false));
}

TREEV_HOT void treev_read_board(const struct treev_node *node, struct treev_call *call,
                                const struct treev_slice *slice)
{
    for (int part = 0; part < node->nodes->count; part++)
        read_part(node, call, slice, part);
}
