/* The all-gather on one node. Every rank knows all sizes, so each copies its block to its place on
 * the board, waits once for all others, and copies their blocks out. That is O(ranks) work for
 * each. A large call passes in slices, and while a rank copies one out the others can copy the next
 * in.
 *
 * On the board the nodes' parts lie in order from this node's on, and each has its members' blocks
 * in order. The parts of other nodes are for the first member to fetch.
 *
 * A rank that finds the call irregular says so as it arrives, and a hash shows whether the ranks'
 * operations or counts differ. So all learn of that before any has copied anything out.
 *
 * This file has the short path, and allgather.c the general one. */
#ifndef TREEV_NODE_ALLGATHER_H
#define TREEV_NODE_ALLGATHER_H

#include "short_path.h"
#include "wait/wait.h"

/* The same range of each rank's block. */
struct treev_slice {
    int64_t offset, bytes;
    int32_t unit;        /* what this rank needs those to be multiples of */
    bool is_in_arrivals; /* and not in the slot */
    bool has_own;        /* this rank's share is in its place in the receive buffer already */
};

struct treev_slice treev_first_slice(const struct treev_node *node, struct treev_load load);

/* Each begins a round and arrives in it: with this rank's share of the slice, or to say that the
 * call is irregular. */
void treev_fill_board(struct treev_node *node, struct treev_call *call, struct treev_slice *slice);
void treev_object_on_board(struct treev_node *node);

/* Once the round is complete and regular. */
void treev_read_board(const struct treev_node *node, struct treev_call *call,
                      const struct treev_slice *slice);

/* With more members, one copy of all blocks is better than one for each. */
static inline bool treev_fits_arrivals(const struct treev_node *node, int64_t largest)
{
    enum { FEW_MEMBERS = 8 };
    return node->members <= FEW_MEMBERS && largest <= TREEV_ARRIVAL_BYTES;
}

/* Where a member's share starts in the board's memory, if those before it in the slot have so many
 * bytes. */
static inline size_t treev_share_start(const struct treev_board *board, bool is_in_arrivals,
                                       int member, int64_t bytes_before)
{
    if (is_in_arrivals)
        return treev_arrival_start(board, member) + offsetof(struct treev_arrival, data);
    return treev_slot_start(board, board->round % 2) + (size_t)bytes_before;
}

/* A call's hash is its operation plus the sum of these. */
static inline uint64_t treev_hash_block(int rank, int64_t bytes)
{
    return treev_scramble((uint64_t)bytes + (uint64_t)(rank + 1) * UINT64_C(0x9e3779b97f4a7c15));
}

TREEV_INLINE void treev_short_fill_board(struct treev_node *node, const struct treev_call *call,
                                         const struct treev_usual *usual, bool is_in_arrivals)
{
    struct treev_board *const board = &node->board;
    uint64_t hash = call->op;
    int64_t bytes_before = 0;
    for (int rank = 0; rank < node->members; rank++) {
        const int64_t bytes = treev_room(&call->all, rank);
        hash += treev_hash_block(rank, bytes);
        bytes_before += rank < node->me ? bytes : 0;
    }
    treev_board_begin(board);
    char *const own_place = treev_block_address(&call->all, node->me);
    const size_t own_bytes = (size_t)treev_room(&call->all, node->me);
    const size_t start = treev_share_start(board, is_in_arrivals, node->me, bytes_before);
    memcpy(board->memory + start, usual->own ? usual->own : own_place, own_bytes);
    treev_board_arrive(board, (struct treev_opinion){.hash = hash, .unit = 1});
    if (usual->own)
        memcpy(own_place, usual->own, own_bytes);
}

/* Blocks that are adjacent on both sides take one copy. */
TREEV_INLINE void treev_short_read_board(const struct treev_node *node,
                                         const struct treev_call *call, bool is_in_arrivals)
{
    const struct treev_board *const board = &node->board;
    const char *from = NULL;
    char *to = NULL;
    size_t run = 0;
    int64_t bytes_before = 0;
    for (int rank = 0; rank < node->members; rank++) {
        const int64_t bytes = treev_room(&call->all, rank);
        const char *const share =
            board->view + treev_share_start(board, is_in_arrivals, rank, bytes_before);
        char *const block = treev_block_address(&call->all, rank);
        bytes_before += bytes;
        if (!bytes || rank == node->me)
            continue;
        if (run && (share != from + run || block != to + run)) {
            memcpy(to, from, run);
            run = 0;
        }
        if (!run) {
            from = share;
            to = block;
        }
        run += (size_t)bytes;
    }
    if (run)
        memcpy(to, from, run);
}

TREEV_INLINE enum treev_outcome treev_short_allgather(struct treev_node *node,
                                                      struct treev_call *call,
                                                      const struct treev_known_types *known)
{
    struct treev_usual usual = {.own = NULL};
    if (!treev_survey(call, known, TREEV_USUAL_BYTES, &usual) || !usual.bytes)
        return TREEV_DECLINED;
    if (!treev_lie_apart(call, &usual) || !treev_is_on_host(&usual))
        return TREEV_DECLINED;
    const bool is_in_arrivals = treev_fits_arrivals(node, usual.largest);
    treev_short_fill_board(node, call, &usual, is_in_arrivals);
    treev_await(call->op, TREEV_NODE, treev_board_take_arrivals, &node->board);
    if (node->board.opinion.is_irregular)
        return TREEV_LEFT_TO_MPI;
    treev_short_read_board(node, call, is_in_arrivals);
    return TREEV_RAN;
}

#endif
