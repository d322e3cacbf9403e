/* The memory holds all lanes' cells, and then their rings. */
#include "lanes.h"

#include <string.h>

static size_t rings_start(int members)
{
    return (size_t)treev_round_up(members * (int64_t)sizeof(struct treev_lane), TREEV_PAGE) +
           TREEV_MID_PAGE;
}

size_t treev_lanes_bytes(int members)
{
    return (size_t)treev_round_up(
        (int64_t)rings_start(members) + members * (int64_t)TREEV_RING_BYTES, TREEV_PAGE);
}

void treev_lanes_attach(struct treev_lanes *lanes, char *memory, struct treev_cursor *cursors,
                        int members, int me)
{
    lanes->lanes = (struct treev_lane *)memory;
    lanes->rings = memory + rings_start(members);
    lanes->cursors = cursors;
    lanes->me = me;
    memset(&lanes->lanes[me], 0, sizeof *lanes->lanes);
    treev_keep_pages_near(lanes->rings + (size_t)me * TREEV_RING_BYTES, TREEV_RING_BYTES);
}

/* A root that has skipped a call finds that call's cell written. It must not write that again. */
bool treev_lane_take_over(struct treev_lanes *lanes, int member)
{
    const struct treev_cell *const last = treev_cell_of(lanes, member, lanes->call - 1);
    if (atomic_load_explicit(&last->call, memory_order_acquire) != lanes->call - 1 ||
        treev_lane_filled(last) < treev_carried(treev_block_in(last)) ||
        treev_lane_look(lanes, member))
        return false;
    lanes->cursors[member].call = lanes->call - 1;
    lanes->cursors[member].end = last->end;
    return true;
}

static uint64_t finished_by(const struct treev_lanes *lanes, int member)
{
    return atomic_load_explicit(&lanes->lanes[member].finished, memory_order_acquire);
}

/* All that lies before the data of the oldest call that has not been read is free, and so are the
 * fragments that its reader has taken. */
void treev_lane_ask_readers(struct treev_lanes *lanes, int member, uint64_t start)
{
    struct treev_cursor *const cursor = &lanes->cursors[member];
    uint64_t finished = 0;
    if (!lanes->to_root)
        cursor->freed = finished_by(lanes, member);
    for (int asked = -1; lanes->to_root && cursor->freed < lanes->call; cursor->freed++) {
        const int root = lanes->roots[(cursor->freed + 1) % TREEV_ROOTS_KEPT];
        if (root != asked)
            finished = finished_by(lanes, asked = root);
        if (finished <= cursor->freed)
            break;
    }
    cursor->freed_ring = start;
    if (cursor->freed >= cursor->call)
        return;
    const struct treev_cell *const oldest = treev_cell_of(lanes, member, cursor->freed + 1);
    const int64_t bytes = treev_carried(treev_block_in(oldest));
    cursor->freed_ring = oldest->end - treev_length_in_ring(bytes);
    if (bytes > TREEV_FRAGMENT_BYTES)
        cursor->freed_ring += (uint64_t)atomic_load_explicit(&oldest->taken, memory_order_acquire);
}
