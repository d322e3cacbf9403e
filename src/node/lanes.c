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

/* What a block takes of the ring. */
static inline uint64_t length_of(const struct treev_lanes *lanes, int64_t bytes)
{
    const int64_t carried = treev_carried(lanes, bytes);
    return carried > TREEV_CELL_BYTES ? (uint64_t)treev_round_up(carried, TREEV_LINE) : 0;
}

/* Sizes are powers of two, and a division would take as long as a small call. */
static inline uint32_t fragments_in(const struct treev_lanes *lanes, int64_t bytes)
{
    return (uint32_t)(bytes >> __builtin_ctzll((uint64_t)lanes->fragment_bytes));
}

static inline struct treev_fragment fragment_of(const struct treev_lanes *lanes, int member,
                                                int64_t bytes, uint64_t end, int64_t offset)
{
    const uint64_t length = length_of(lanes, bytes), at = end - length + (uint64_t)offset;
    char *const ring = lanes->rings + member * lanes->ring_bytes;
    return (struct treev_fragment){
        length ? ring + (at & (uint64_t)(lanes->ring_bytes - 1))
               : treev_cell_of(lanes, member, lanes->call)->data,
        treev_min(treev_carried(lanes, bytes) - offset, lanes->fragment_bytes)};
}

/* In a scatter, the last call's root may have been another. It has to be done with the lane. */
static bool take_over(struct treev_lanes *lanes, int member)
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

/* Finds the oldest call that has not been read. All that lies before its data is free, and so are
 * the fragments that its reader has taken. `start` is where this call's next fragment goes. */
static void ask_readers(struct treev_lanes *lanes, int member, uint64_t start)
{
    struct treev_cursor *const cursor = &lanes->cursors[member];
    uint64_t finished = 0;
    if (!lanes->to_root)
        cursor->freed = finished_by(lanes, member);
    for (int asked = -1; lanes->to_root && cursor->freed < lanes->call; cursor->freed++) {
        const int root = lanes->roots[(cursor->freed + 1) % (2 * TREEV_CELLS)];
        if (root != asked)
            finished = finished_by(lanes, asked = root);
        if (finished <= cursor->freed)
            break;
    }
    const struct treev_cell *const oldest = treev_cell_of(lanes, member, cursor->freed + 1);
    if (cursor->freed >= cursor->call)
        cursor->freed_ring = start;
    else
        cursor->freed_ring = oldest->end - length_of(lanes, oldest->bytes) +
                             atomic_load_explicit(&oldest->taken, memory_order_acquire) *
                                 (uint64_t)lanes->fragment_bytes;
}

static inline bool has_room(const struct treev_lanes *lanes, int member, uint64_t end)
{
    const struct treev_cursor *const cursor = &lanes->cursors[member];
    return lanes->call <= cursor->freed + TREEV_CELLS &&
           end <= cursor->freed_ring + (uint64_t)lanes->ring_bytes;
}

/* Where the ring's use ends with this call's block. */
static inline uint64_t end_of(const struct treev_lanes *lanes, int member, int64_t bytes)
{
    const struct treev_cursor *const cursor = &lanes->cursors[member];
    const int64_t length = (int64_t)length_of(lanes, bytes), end = (int64_t)cursor->end;
    if (cursor->call == lanes->call)
        return cursor->end;
    const bool skips = length > lanes->fragment_bytes ||
                       (end & (lanes->ring_bytes - 1)) + length > lanes->ring_bytes;
    return (uint64_t)((skips ? treev_round_up(end, lanes->fragment_bytes) : end) + length);
}

TREEV_HOT bool treev_lane_claim(struct treev_lanes *lanes, int member, int64_t bytes,
                                int64_t offset, struct treev_fragment *fragment)
{
    if (lanes->cursors[member].call + 1 < lanes->call && !take_over(lanes, member))
        return false;
    const uint64_t end = end_of(lanes, member, bytes), length = length_of(lanes, bytes);
    const uint64_t start = end - length + (uint64_t)offset;
    *fragment = fragment_of(lanes, member, bytes, end, offset);
    const uint64_t needed = length ? start + (uint64_t)fragment->bytes : 0;
    if (has_room(lanes, member, needed))
        return true;
    ask_readers(lanes, member, start);
    return has_room(lanes, member, needed);
}

TREEV_HOT void treev_lane_put(struct treev_lanes *lanes, int member, int64_t bytes, int64_t offset,
                              bool failed)
{
    struct treev_cell *const cell = treev_cell_of(lanes, member, lanes->call);
    struct treev_cursor *const cursor = &lanes->cursors[member];
    if (!offset) {
        cell->bytes = bytes;
        cell->end = cursor->end = end_of(lanes, member, bytes);
        cursor->call = lanes->call;
        atomic_store_explicit(&cell->taken, 0, memory_order_relaxed);
    }
    atomic_store_explicit(&cell->put, failed ? TREEV_FAILED : fragments_in(lanes, offset) + 1,
                          memory_order_release);
    if (!offset)
        atomic_store_explicit(&cell->call, lanes->call, memory_order_release);
}

TREEV_HOT bool treev_lane_look(const struct treev_lanes *lanes, int member, int64_t offset,
                               struct treev_fragment *fragment)
{
    const struct treev_cell *const cell = treev_cell_of(lanes, member, lanes->call);
    const uint32_t put = atomic_load_explicit(&cell->put, memory_order_acquire);
    *fragment = fragment_of(lanes, member, cell->bytes, cell->end, offset);
    if (put == TREEV_FAILED)
        fragment->data = NULL;
    return put > fragments_in(lanes, offset);
}

TREEV_HOT void treev_lane_release(const struct treev_lanes *lanes, int member, int64_t offset)
{
    struct treev_cell *const cell = treev_cell_of(lanes, member, lanes->call);
    if (offset + lanes->fragment_bytes < cell->bytes) /* the last is freed with the call */
        atomic_store_explicit(&cell->taken, fragments_in(lanes, offset) + 1, memory_order_release);
}
