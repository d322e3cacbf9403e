/* The memory holds all lanes' cells, and then their rings. */
#include "lanes.h"

#include <string.h>

static size_t rings_start(int members)
{
    const int64_t cells = members * (int64_t)sizeof(struct treev_lane);
    return (size_t)treev_round_up(cells, TREEV_PAGE) + TREEV_MID_PAGE;
}

size_t treev_lanes_bytes(int members)
{
    const int64_t rings = members * (int64_t)TREEV_RING_BYTES;
    return (size_t)treev_round_up((int64_t)rings_start(members) + rings, TREEV_PAGE);
}

void treev_lanes_attach(struct treev_lanes *lanes, char *memory, struct treev_cursor *cursors,
                        int members, int me)
{
    lanes->lanes = (struct treev_lane *)memory;
    lanes->rings = memory + rings_start(members);
    lanes->cursors = cursors;
    lanes->me = me;
    memset(&lanes->lanes[me], 0, sizeof *lanes->lanes);
    treev_keep_pages_near(treev_ring_of(lanes, me), TREEV_RING_BYTES);
}

bool treev_lane_take_over(struct treev_lanes *lanes, int member)
{
    const uint64_t last_call = lanes->call - 1;
    const struct treev_cell *const last = treev_cell_of(lanes, member, last_call);
    if (atomic_load_explicit(&last->call, memory_order_acquire) != last_call)
        return false;
    if (!treev_is_complete(last))
        return false;
    /* A root that has skipped a call finds that call's cell written, and must not write it again.
     */
    if (treev_lane_look(lanes, member))
        return false;
    lanes->cursors[member].last_put = last_call;
    lanes->cursors[member].end = last->end;
    return true;
}

/* In a gather, each call's reader is its root. */
static uint64_t ask_roots(const struct treev_lanes *lanes, uint64_t freed_call)
{
    while (freed_call < lanes->call) {
        const int root = treev_root_of(lanes, freed_call + 1);
        const uint64_t finished = treev_finished_by(lanes, root);
        if (finished <= freed_call)
            break;
        while (freed_call < lanes->call && freed_call < finished &&
               treev_root_of(lanes, freed_call + 1) == root)
            freed_call++;
    }
    return freed_call;
}

/* Where the bytes of a cell's block start that its reader still needs. */
static uint64_t first_needed(const struct treev_cell *cell)
{
    const struct treev_block block = treev_block_in(cell);
    const uint64_t start = cell->end - treev_length_in_ring(treev_bytes_in_lane(block));
    if (!treev_is_streamed(block))
        return start;
    return start + (uint64_t)atomic_load_explicit(&cell->stream.taken, memory_order_acquire);
}

void treev_lane_ask_readers(struct treev_lanes *lanes, int member, uint64_t next)
{
    struct treev_cursor *const cursor = &lanes->cursors[member];
    if (lanes->to_root)
        cursor->freed_call = ask_roots(lanes, cursor->freed_call);
    else
        cursor->freed_call = treev_finished_by(lanes, member);
    if (cursor->freed_call >= cursor->last_put)
        cursor->freed_bytes = next;
    else
        cursor->freed_bytes = first_needed(treev_cell_of(lanes, member, cursor->freed_call + 1));
}

bool treev_stream_claim(struct treev_lanes *lanes, int member, int64_t offset, int64_t end)
{
    const struct treev_cell *const cell = treev_cell_of(lanes, member, lanes->call);
    const uint64_t start = cell->end - treev_length_in_ring(cell->bytes);
    if (treev_lane_has_room(lanes, member, start + (uint64_t)end))
        return true;
    treev_lane_ask_readers(lanes, member, start + (uint64_t)offset);
    return treev_lane_has_room(lanes, member, start + (uint64_t)end);
}
