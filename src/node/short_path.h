/* The usual gather or scatter on one node, from start to end: plain types, host memory, counts that
 * match, and blocks of one fragment. It is inline, so that an entry point runs it on its own
 * arguments in a few dozen instructions.
 *
 * It gives up at the first thing that is not usual. The call then starts again in rooted.c, which
 * leaves out the lanes that are done. */
#ifndef TREEV_SHORT_PATH_H
#define TREEV_SHORT_PATH_H

#include "data/process.h"
#include "node.h"

#include <string.h>

enum {
    TREEV_PREFETCHED = 8, /* cells: so many trips between cores overlap */
    /* To say that it has finished costs a reader a trip of that line. After blocks of up to so many
     * bytes it does that only when it has to wait, and every so many calls. */
    TREEV_LAZY_BYTES = TREEV_RING_BYTES / TREEV_CELLS,
    TREEV_LAZY_CALLS = TREEV_FRAGMENT_BYTES / TREEV_LAZY_BYTES
};

TREEV_INLINE bool treev_write_short(struct treev_lanes *lanes, const struct treev_call *call,
                                    int member, int peer, const char *block, int64_t bytes)
{
    char *const place = treev_lane_claim(lanes, member, bytes, 0);
    if (!place)
        return false;
    if (bytes)
        memcpy(place, block, (size_t)bytes);
    treev_lane_put(lanes, member, peer, call->op, call->root,
                   (struct treev_block){bytes, TREEV_CARRIED});
    treev_prefetch_to_write(treev_cell_of(lanes, member, lanes->call + TREEV_PREFETCHED));
    return true;
}

TREEV_INLINE bool treev_read_short(struct treev_lanes *lanes, const struct treev_call *call,
                                   int member, int peer, char *block, int64_t bytes)
{
    uint16_t *const received = &lanes->cursors[peer].received[call->op];
    const struct treev_label label = {call->root, *received, call->op, TREEV_CARRIED};
    if (!bytes)
        return true;
    const struct treev_cell *cell = treev_lane_look(lanes, member);
    if (!cell)
        cell = treev_await_cell(lanes, call->op, member, false);
    if (cell->bytes != bytes || memcmp(&cell->label, &label, sizeof label) != 0)
        return false;
    memcpy(block, treev_place_in_lane(lanes, member, bytes, cell->end, 0), (size_t)bytes);
    ++*received;
    if (lanes->to_root)
        lanes->cursors[member].call = lanes->call;
    __builtin_prefetch(treev_cell_of(lanes, member, lanes->call + TREEV_PREFETCHED / 2));
    return true;
}

static inline bool treev_is_lazy(int64_t bytes)
{
    return bytes && bytes <= TREEV_LAZY_BYTES;
}

static inline bool treev_overlap(const char *a, int64_t a_bytes, const char *b, int64_t b_bytes)
{
    return (uintptr_t)a < (uintptr_t)b + (uintptr_t)b_bytes &&
           (uintptr_t)b < (uintptr_t)a + (uintptr_t)a_bytes;
}

/* `own` is NULL in place. In a gather no block may overlap another, or the root's own. */
TREEV_INLINE bool treev_short_path_at_root(struct treev_node *node, const struct treev_call *call,
                                           int64_t size, char *own, int64_t own_bytes,
                                           bool has_driver, bool *is_lazy)
{
    const struct treev_buffer *const all = &call->all;
    const bool gathers = treev_flow_of(call->op) == TREEV_TO_ROOT;
    struct treev_lanes *const lanes = &node->lanes[!gathers];
    const int64_t most = treev_min(lanes->limit, TREEV_FRAGMENT_BYTES);
    const int root = call->root;
    if (!size || !all->base || all->base == MPI_IN_PLACE ||
        (treev_has_counts(call->op) && (!all->counts || !all->displs)))
        return false;
    char *const own_place = (char *)all->base + treev_displ(all, root) * size;
    int first = 0;
    while (has_driver && first < node->members - 1 && !treev_count(all, first))
        first++;
    if ((own && (own_bytes != treev_count(all, root) * size ||
                 treev_overlap(own, own_bytes, own_place, own_bytes))) ||
        (has_driver && treev_is_on_device((char *)all->base + treev_displ(all, first) * size)))
        return false;
    if (gathers && own) /* while the others' blocks are on their way */
        memcpy(own_place, own, (size_t)own_bytes);
    const char *end = NULL;
    for (int member = 0; member < node->members; member++) {
        const int64_t bytes = treev_count(all, member) * size;
        char *const block = (char *)all->base + treev_displ(all, member) * size;
        if ((uint64_t)bytes > (uint64_t)most ||
            (gathers && bytes && (block < end || treev_overlap(block, bytes, own, own_bytes))))
            return false;
        *is_lazy &= member == root || treev_is_lazy(bytes);
        end = bytes ? block + bytes : end;
        if (member + TREEV_PREFETCHED < node->members)
            __builtin_prefetch(treev_cell_of(lanes, member + TREEV_PREFETCHED, lanes->call));
        if (member != root &&
            !(gathers ? treev_read_short(lanes, call, member, member, block, bytes)
                      : treev_write_short(lanes, call, member, member, block, bytes)))
            return false;
    }
    if (!treev_write_short(lanes, call, root, root, NULL, 0))
        return false;
    if (!gathers && own)
        memcpy(own, own_place, (size_t)own_bytes);
    return true;
}

/* For a communicator that is this one node, so that members are ranks. The call need not have been
 * inspected. */
TREEV_INLINE bool treev_short_path(struct treev_node *node, const struct treev_call *call,
                                   const struct treev_known_types *known)
{
    const bool gathers = treev_flow_of(call->op) == TREEV_TO_ROOT, is_root = call->root == node->me;
    struct treev_lanes *const lanes = &node->lanes[!gathers];
    char *const own = call->own.base == MPI_IN_PLACE ? NULL : (char *)call->own.base;
    const int64_t size = own ? treev_known_size(known, call->own.type.handle) : 0;
    const int64_t bytes = call->own.count * size;
    if (!(own ? size : is_root && call->own.base) ||
        (uint64_t)bytes > (uint64_t)treev_min(lanes->limit, TREEV_FRAGMENT_BYTES) ||
        (unsigned)call->root >= (unsigned)node->members)
        return false;
    const bool has_driver = treev_has_gpu_driver();
    if (has_driver && bytes && treev_is_on_device(own))
        return false;
    /* The last gather's root has to finish now, since it will not wait for this one's blocks. */
    bool is_lazy = is_root || (gathers ? lanes->roots[lanes->call % TREEV_ROOTS_KEPT] != node->me
                                       : treev_is_lazy(bytes));
    treev_lanes_begin(lanes, call->root);
    if (!(is_root
              ? treev_short_path_at_root(node, call, treev_known_size(known, call->all.type.handle),
                                         own, bytes, has_driver, &is_lazy)
          : gathers ? treev_write_short(lanes, call, node->me, call->root, own, bytes)
                    : treev_read_short(lanes, call, node->me, call->root, own, bytes))) {
        lanes->call--;
        return false;
    }
    if (!is_lazy || lanes->call % TREEV_LAZY_CALLS == 0)
        treev_lanes_finish(lanes, lanes->call);
    return true;
}

#endif
