/* The usual gather or scatter on one node, from start to end: one predefined type, host memory,
 * counts that match, and blocks of one fragment. It is inline, so that an entry point runs it on
 * its own arguments in a few dozen instructions.
 *
 * It gives up at the first thing that is not usual, and the call then starts again, here or in
 * gatherv.c or scatterv.c. Blocks that it has read are read again, and lanes that it has written
 * are left alone. */
#ifndef TREEV_EXPRESS_H
#define TREEV_EXPRESS_H

#include "transport/channel.h"

#include <string.h>

TREEV_INLINE bool treev_express_write(struct treev_lanes *lanes, int member, const char *block,
                                      int64_t bytes)
{
    struct treev_fragment fragment;
    if (treev_lane_is_begun(lanes, member))
        return true;
    if (!treev_lane_claim(lanes, member, bytes, 0, &fragment))
        return false;
    if (bytes)
        memcpy(fragment.data, block, (size_t)bytes);
    treev_lane_put(lanes, member, bytes, 0, fragment, false);
    treev_prefetch_to_write(treev_cell_of(lanes, member, lanes->call + TREEV_PREFETCHED));
    return true;
}

TREEV_INLINE bool treev_express_read(const struct treev_lanes *lanes, enum treev_op op, int member,
                                     char *block, int64_t bytes)
{
    struct treev_fragment fragment;
    if (!bytes)
        return true;
    if (treev_lane_size(lanes, member) < 0)
        treev_await_cell(lanes, op, member);
    if (treev_lane_size(lanes, member) != bytes || !treev_lane_look(lanes, member, 0, &fragment) ||
        !fragment.data)
        return false;
    memcpy(block, fragment.data, (size_t)bytes);
    __builtin_prefetch(treev_cell_of(lanes, member, lanes->call + TREEV_PREFETCHED / 2));
    return true;
}

/* After reading only such blocks, a rank need not say at once that it has finished: a run of them
 * holds back no more than a fragment's worth of the lane. Each such word costs a trip of its line.
 */
static inline bool treev_is_small(const struct treev_lanes *lanes, int64_t bytes)
{
    return bytes && bytes <= lanes->ring_bytes / TREEV_CELLS;
}

/* `own` is NULL in place. No block may overlap another, or the root's own. */
TREEV_INLINE bool treev_express_at_root(struct treev_lanes *lanes, const struct treev_call *call,
                                        int members, int64_t size, char *own, bool *are_small)
{
    const struct treev_buffer *const all = &call->all;
    const bool gathers = treev_flow_of(call->op) == TREEV_TO_ROOT;
    const int64_t own_bytes = treev_count(all, call->root) * size;
    char *const own_place = (char *)all->base + treev_displ(all, call->root) * size;
    const uintptr_t kept = (uintptr_t)(own ? own : own_place);
    uintptr_t end = 0;
    if (own && (own == own_place || call->own.count * size != own_bytes))
        return false;
    for (int member = 0; member < members; member++) {
        const int64_t bytes = treev_count(all, member) * size;
        char *const block = (char *)all->base + treev_displ(all, member) * size;
        if ((uint64_t)bytes > (uint64_t)lanes->fragment_bytes ||
            (gathers && bytes && (uintptr_t)block < end))
            return false;
        *are_small &= treev_is_small(lanes, bytes);
        end = bytes ? (uintptr_t)block + (uintptr_t)bytes : end;
        if (member + TREEV_PREFETCHED < members)
            __builtin_prefetch(treev_cell_of(lanes, member + TREEV_PREFETCHED, lanes->call));
        if (member != call->root &&
            (gathers ? (kept < end && (uintptr_t)block < kept + (uintptr_t)own_bytes) ||
                           !treev_express_read(lanes, call->op, member, block, bytes)
                     : !treev_express_write(lanes, member, block, bytes)))
            return false;
    }
    if (!treev_express_write(lanes, call->root, NULL, 0))
        return false;
    if (own)
        memmove(gathers ? own_place : own, gathers ? own : own_place, (size_t)own_bytes);
    return true;
}

/* For a call that has not been inspected. `type` is predefined and dense. */
TREEV_INLINE bool treev_express(struct treev_channel *channel, const struct treev_call *call,
                                const struct treev_type *type)
{
    struct treev_node *const node = &channel->node;
    const bool gathers = treev_flow_of(call->op) == TREEV_TO_ROOT, is_root = call->root == node->me;
    const bool is_regular = call->op == TREEV_GATHER || call->op == TREEV_SCATTER;
    struct treev_lanes *const lanes = &node->lanes[gathers ? TREEV_TO_ROOT : TREEV_FROM_ROOT];
    char *const own = call->own.base == MPI_IN_PLACE ? NULL : (char *)call->own.base;
    const int64_t bytes = own ? call->own.count * type->size : 0;
    if (!(own ? call->own.type.handle == type->handle : is_root && call->own.base) ||
        (uint64_t)bytes > (uint64_t)lanes->fragment_bytes ||
        (unsigned)call->root >= (unsigned)node->members ||
        (is_root && (call->all.type.handle != type->handle || !call->all.base ||
                     call->all.base == MPI_IN_PLACE ||
                     !(is_regular || (call->all.counts && call->all.displs)))) ||
        treev_buffer_access() != TREEV_BY_MEMCPY)
        return false;
    /* The last gather's root does say so, since it will not see a large block for this one's. */
    bool are_small = is_root || (gathers ? lanes->roots[lanes->call % TREEV_ROOTS_KEPT] != node->me
                                         : treev_is_small(lanes, bytes));
    treev_lanes_begin(lanes, call->root);
    if (!(is_root   ? treev_express_at_root(lanes, call, node->members, type->size, own, &are_small)
          : gathers ? treev_express_write(lanes, node->me, own, bytes)
                    : treev_express_read(lanes, call->op, node->me, own, bytes))) {
        lanes->call--;
        return false;
    }
    if (!are_small || lanes->call % (TREEV_CELLS / TREEV_FRAGMENTS) == 0)
        treev_lanes_finish(lanes, node->me);
    treev_count_call(channel);
    return true;
}

#endif
