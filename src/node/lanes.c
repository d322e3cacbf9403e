/* The memory holds all lanes' cells, and then their rings. A fragment never wraps around the end of
 * a ring: the writer skips what is left there. */
#include "lanes.h"

#include <string.h>

int64_t treev_ring_for(int64_t block_bytes)
{
    int64_t bytes = TREEV_SMALLEST_RING;
    while (bytes < TREEV_LARGEST_RING && bytes / TREEV_CELLS < block_bytes)
        bytes *= 2;
    return bytes;
}

static size_t rings_start(int members)
{
    return (size_t)treev_round_up(members * (int64_t)sizeof(struct treev_lane), TREEV_PAGE) +
           TREEV_MID_PAGE;
}

size_t treev_lanes_bytes(int members, int64_t ring_bytes)
{
    return rings_start(members) + (size_t)(members * ring_bytes);
}

void treev_map_lanes(char *memory, int members, int64_t ring_bytes, int first, int count)
{
    treev_map_pages(memory + first * sizeof(struct treev_lane), count * sizeof(struct treev_lane));
    if (ring_bytes > TREEV_SMALLEST_RING) /* which tiny blocks never touch */
        treev_map_pages(memory + rings_start(members) + first * ring_bytes,
                        (size_t)(count * ring_bytes));
}

void treev_lanes_attach(struct treev_lanes *lanes, char *memory, struct treev_cursor *cursors,
                        int members, int64_t ring_bytes)
{
    lanes->lanes = (struct treev_lane *)memory;
    lanes->rings = memory + rings_start(members);
    lanes->cursors = memset(cursors, 0, (size_t)members * sizeof *cursors);
    lanes->call = 0;
    lanes->ring_bytes = ring_bytes;
    lanes->fragment_bytes = ring_bytes / TREEV_FRAGMENTS;
}

bool treev_lane_take_over(struct treev_lanes *lanes, int member)
{
    const struct treev_cell *const last = treev_cell_of(lanes, member, lanes->call - 1);
    if (atomic_load_explicit(&last->call, memory_order_acquire) != lanes->call - 1 ||
        atomic_load_explicit(&last->put, memory_order_acquire) * lanes->fragment_bytes <
            treev_carried(lanes, last->bytes))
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
    const struct treev_cell *const oldest = treev_cell_of(lanes, member, cursor->freed + 1);
    if (cursor->freed >= cursor->call)
        cursor->freed_ring = start;
    else
        cursor->freed_ring = oldest->end - treev_length_in_ring(lanes, oldest->bytes) +
                             atomic_load_explicit(&oldest->taken, memory_order_acquire) *
                                 (uint64_t)lanes->fragment_bytes;
}
