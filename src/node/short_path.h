/* What the three short paths share. A short path runs the usual call on one node from start to end:
 * plain types, host memory, counts that match, and small blocks. It is inline, so that an entry
 * point runs it on its own arguments in a few dozen instructions. For the other ranks it makes no
 * difference whether a rank takes it.
 *
 * It first makes sure of everything, and only then changes what others can see. So a call that it
 * declines starts afresh on the general path. */
#ifndef TREEV_SHORT_PATH_H
#define TREEV_SHORT_PATH_H

#include "gpu/gpu.h"
#include "transfer.h"

#include <string.h>

enum treev_outcome {
    TREEV_DECLINED,
    TREEV_RAN,
    TREEV_LEFT_TO_MPI /* all ranks have found that they are to make the native call */
};

enum {
    /* In all. The general path serves a root's ranks as they come, which is worth more for more. */
    TREEV_SHORT_CALL_BYTES = 64 * 1024,

    /* Cells are fetched so far ahead, so that their trips between cores overlap. */
    TREEV_PREFETCHED = 8
};

/* The arguments of a usual call. Members are ranks, since the communicator is this one node. */
struct treev_usual {
    char *own; /* NULL in place */
    int64_t own_bytes;

    /* At the root, and in an all-gather. */
    int64_t size; /* of an element */
    int64_t bytes, largest;
    int blocks;               /* that are not empty */
    bool is_ascending;        /* each block lies wholly behind the last */
    struct treev_range range; /* of the blocks, if so */
};

TREEV_INLINE char *treev_usual_block(const struct treev_call *call, const struct treev_usual *usual,
                                     int rank)
{
    return (char *)call->all.base + treev_displ(&call->all, rank) * usual->size;
}

TREEV_INLINE int64_t treev_usual_bytes(const struct treev_call *call,
                                       const struct treev_usual *usual, int rank)
{
    return treev_count(&call->all, rank) * usual->size;
}

/* Each survey fills in `usual`, and returns whether the call is. The call need not have been
 * inspected. */
TREEV_INLINE bool treev_survey_own(const struct treev_call *call,
                                   const struct treev_known_types *known, int64_t largest,
                                   struct treev_usual *usual)
{
    const int64_t size = treev_known_size(known, call->own.type.handle);
    if (!size || !call->own.base || call->own.base == MPI_IN_PLACE)
        return false;
    usual->own = (char *)call->own.base;
    usual->own_bytes = call->own.count * size;
    return usual->own_bytes >= 0 && usual->own_bytes <= largest;
}

TREEV_INLINE bool treev_survey_all(const struct treev_node *node, const struct treev_call *call,
                                   const struct treev_known_types *known, struct treev_usual *usual)
{
    const struct treev_buffer *const all = &call->all;
    usual->size = treev_known_size(known, all->type.handle);
    if (!usual->size || !all->base || all->base == MPI_IN_PLACE)
        return false;
    if (treev_has_counts(call->op) && (!all->counts || !all->displs))
        return false;
    usual->is_ascending = true;
    for (int rank = 0; rank < node->members; rank++) {
        const int64_t bytes = treev_usual_bytes(call, usual, rank);
        if (bytes < 0)
            return false;
        if (!bytes)
            continue;
        const struct treev_range block =
            treev_range_of(treev_usual_block(call, usual, rank), bytes);
        if (!usual->blocks)
            usual->range.first = block.first;
        usual->is_ascending &= block.first >= usual->range.end;
        usual->range.end = block.end;
        usual->blocks++;
        usual->bytes += bytes;
        usual->largest = treev_max(usual->largest, bytes);
    }
    return usual->bytes <= TREEV_SHORT_CALL_BYTES;
}

/* For a rank that has both buffers. */
TREEV_INLINE bool treev_survey_both(const struct treev_node *node, const struct treev_call *call,
                                    const struct treev_known_types *known, int64_t largest,
                                    struct treev_usual *usual)
{
    if (!treev_survey_all(node, call, known, usual) || usual->largest > largest)
        return false;
    if (call->own.base == MPI_IN_PLACE)
        return true;
    return treev_survey_own(call, known, largest, usual) &&
           usual->own_bytes == treev_usual_bytes(call, usual, node->me);
}

TREEV_INLINE bool treev_is_on_host(const struct treev_usual *usual)
{
    if (!treev_has_gpu_driver())
        return true;
    if (usual->own_bytes && treev_is_on_device(usual->own))
        return false;
    return !usual->blocks || !treev_is_on_device((void *)usual->range.first);
}

/* For a gather or scatter, on any rank. */
TREEV_INLINE bool treev_survey_rooted(const struct treev_node *node, const struct treev_call *call,
                                      const struct treev_known_types *known, int64_t largest,
                                      struct treev_usual *usual)
{
    if (call->root < 0 || call->root >= node->members)
        return false;
    const bool is_usual = call->root == node->me
                              ? treev_survey_both(node, call, known, largest, usual)
                              : treev_survey_own(call, known, largest, usual);
    return is_usual && treev_is_on_host(usual);
}

/* Whether the blocks can be stored in any order, without harm to each other or to the arguments. */
TREEV_INLINE bool treev_can_store_freely(const struct treev_node *node,
                                         const struct treev_call *call,
                                         const struct treev_usual *usual)
{
    return usual->is_ascending &&
           !treev_overlap(usual->range, treev_range_of(usual->own, usual->own_bytes)) &&
           !treev_holds_counts(usual->range, &call->all, node->members);
}

TREEV_INLINE bool treev_claim_short(struct treev_lanes *lanes, int member, int64_t bytes)
{
    return treev_lane_claim(lanes, member, (struct treev_block){bytes, TREEV_CARRIED});
}

TREEV_INLINE void treev_write_short(struct treev_lanes *lanes, const struct treev_call *call,
                                    int member, int peer, const char *block, int64_t bytes)
{
    if (bytes)
        memcpy(treev_claimed_place(lanes, member, bytes), block, (size_t)bytes);
    treev_lane_put(lanes, member, peer, call->op, call->root,
                   (struct treev_block){bytes, TREEV_CARRIED});
    treev_prefetch_to_write(treev_cell_of(lanes, member, lanes->call + TREEV_PREFETCHED));
}

/* Waits for the cell of a block that is not empty, and returns whether it is the expected one. */
TREEV_INLINE bool treev_await_short(const struct treev_lanes *lanes, const struct treev_call *call,
                                    int member, int peer, int64_t bytes)
{
    const struct treev_label expected = {.root = call->root,
                                         .earlier = lanes->cursors[peer].received[call->op],
                                         .op = call->op,
                                         .way = TREEV_CARRIED};
    const struct treev_cell *cell = treev_lane_look(lanes, member);
    if (!cell)
        cell = treev_await_cell(lanes, call->op, member);
    return cell->bytes == bytes && memcmp(&cell->label, &expected, sizeof expected) == 0;
}

TREEV_INLINE void treev_read_short(struct treev_lanes *lanes, const struct treev_call *call,
                                   int member, int peer, char *block, int64_t bytes)
{
    const struct treev_cell *const cell = treev_cell_of(lanes, member, lanes->call);
    memcpy(block, treev_place_in_lane(lanes, member, bytes, cell->end), (size_t)bytes);
    lanes->cursors[peer].received[call->op]++;
    __builtin_prefetch(treev_cell_of(lanes, member, lanes->call + TREEV_PREFETCHED / 2));
}

/* Saying that it has finished costs a reader a trip of that line between cores. So after blocks
 * this small, of which a lane holds many, it says so only every few calls, and before it waits. It
 * must have read a block from every lane: the writer of one that it has passed over may be waiting.
 * LAZY_FIGURE */
enum {
    TREEV_LAZY_BYTES = TREEV_RING_BYTES / TREEV_CELLS,
    TREEV_LAZY_CALLS = TREEV_FRAGMENT_BYTES / TREEV_LAZY_BYTES
};

TREEV_INLINE void treev_finish_short(const struct treev_lanes *lanes, bool has_read_all,
                                     int64_t largest)
{
    const bool is_lazy = has_read_all && largest <= TREEV_LAZY_BYTES;
    if (!is_lazy || lanes->call % TREEV_LAZY_CALLS == 0)
        treev_lanes_finish(lanes, lanes->call);
}

#endif
