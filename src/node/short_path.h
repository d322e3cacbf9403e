/* What the three short paths share. A short path runs the usual call on one node from start to end,
 * if its buffers are the host's. It is inline in the entry point. Members are ranks here, since the
 * communicator is this one node. For the other ranks it makes no difference whether a rank takes
 * it.
 *
 * It first makes sure of everything, and only then changes what others can see. So a call that it
 * declines starts afresh on the general path. */
#ifndef TREEV_SHORT_PATH_H
#define TREEV_SHORT_PATH_H

#include "call/usual.h"
#include "gpu/gpu.h"
#include "transfer.h"

#include <string.h>

enum treev_outcome {
    TREEV_DECLINED,
    TREEV_RAN,
    TREEV_LEFT_TO_MPI /* all ranks have found that they are to make the native call */
};

/* Cells are fetched so far ahead, so that their trips between cores overlap. */
enum { TREEV_PREFETCHED = 8 };

TREEV_INLINE bool treev_is_on_host(const struct treev_usual *usual)
{
    if (!treev_has_gpu_driver())
        return true;
    if (usual->own_bytes && treev_is_on_device(usual->own))
        return false;
    return !usual->blocks || !treev_is_on_device((void *)usual->range.first);
}

/* Waits if the lane is full. */
TREEV_INLINE void treev_write_short(struct treev_lanes *lanes, const struct treev_call *call,
                                    int member, int peer, const char *block, int64_t bytes)
{
    if (!treev_lane_claim(lanes, member, (struct treev_block){bytes, TREEV_CARRIED}))
        treev_await_room(lanes, call->op, member, bytes);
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
 * Without this, a stream of gathers of 16 or 128 bytes on two cores takes 9% or 15% longer. */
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
