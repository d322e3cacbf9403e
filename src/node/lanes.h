/* Queues in shared memory that carry blocks in one direction between a node's ranks, its members.
 * No MPI here, and nothing waits: a function that cannot go on returns false.
 *
 * Each member has a lane. In a gather it writes that, and the root reads it; in a scatter the root
 * writes it, and the member reads. Every call puts one cell into every lane, at a place that
 * follows from the call's number, so the roots of several calls can work at once. The cell has the
 * block's size, and the block if that is tiny. Other blocks lie in the lane's ring, and a large one
 * passes through it in fragments while the reader is already copying.
 *
 * A place is free once its reader has finished the call that used it. A writer asks only that
 * reader, and only when what it last heard is not enough. So a call costs a writer or a reader
 * O(1) for each lane that it uses, and a line has one writer and one reader at a time.
 *
 * Every hand-over is a release store that an acquire load reads. */
#ifndef TREEV_LANES_H
#define TREEV_LANES_H

#include "segment.h"

enum {
    TREEV_CELLS = 128, /* of a lane: how many calls a writer can run ahead */
    TREEV_ROOTS_KEPT = 2 * TREEV_CELLS,
    TREEV_CELL_BYTES = 32,
    TREEV_FRAGMENTS = 8,  /* that fill a ring */
    TREEV_PREFETCHED = 8, /* cells: so many trips between cores overlap */
    TREEV_SMALLEST_RING = 16 * 1024,
    TREEV_LARGEST_RING = 256 * 1024
};

struct treev_cell {
    _Alignas(TREEV_LINE) atomic_ullong call;
    int64_t bytes;
    uint64_t end;           /* of the ring's use so far, in bytes that never wrap around */
    atomic_uint put, taken; /* fragments; TREEV_FAILED are put if the data will not come */
    char data[TREEV_CELL_BYTES];
};
#define TREEV_FAILED UINT32_MAX

struct treev_lane {
    /* The last call that this member has read. Processors fetch lines in pairs. */
    _Alignas(2 * TREEV_LINE) atomic_ullong finished;
    _Alignas(2 * TREEV_LINE) struct treev_cell cells[TREEV_CELLS];
};

/* What a writer remembers of a lane. */
struct treev_cursor {
    uint64_t call, end;         /* of the last cell that it wrote */
    uint64_t freed, freed_ring; /* the calls and the bytes that are known to have been read */
};

/* One member's side. */
struct treev_lanes {
    struct treev_lane *lanes;
    char *rings;
    struct treev_cursor *cursors; /* one for each lane */
    uint64_t call;                /* the latest, from 1 */
    int64_t ring_bytes, fragment_bytes;
    int64_t limit; /* of a larger block only the size is carried */
    bool to_root;
    int roots[TREEV_ROOTS_KEPT]; /* of the latest calls */
};

/* A part of a block: `data` is NULL if its writer has failed. */
struct treev_fragment {
    char *data;
    int64_t bytes;
    uint64_t end; /* for the cell */
};

/* The size of a ring that suits blocks of up to so many bytes, and of the lanes with such rings. */
int64_t treev_ring_for(int64_t block_bytes);
size_t treev_lanes_bytes(int members, int64_t ring_bytes);

void treev_map_lanes(char *memory, int members, int64_t ring_bytes, int first, int count);

/* The memory is zeroed, and so are the cursors. */
void treev_lanes_attach(struct treev_lanes *lanes, char *memory, struct treev_cursor *cursors,
                        int members, int64_t ring_bytes);

/* Every member begins every call. Each reader finishes it, and gives up what it has not read. */
static inline void treev_lanes_begin(struct treev_lanes *lanes, int root)
{
    lanes->roots[++lanes->call % TREEV_ROOTS_KEPT] = root;
}

static inline void treev_lanes_finish(const struct treev_lanes *lanes, int me)
{
    atomic_store_explicit(&lanes->lanes[me].finished, lanes->call, memory_order_release);
}

static inline struct treev_cell *treev_cell_of(const struct treev_lanes *lanes, int member,
                                               uint64_t call)
{
    return &lanes->lanes[member].cells[call % TREEV_CELLS];
}

static inline int64_t treev_carried(const struct treev_lanes *lanes, int64_t bytes)
{
    return bytes <= lanes->limit ? bytes : 0;
}

static inline uint64_t treev_length_in_ring(const struct treev_lanes *lanes, int64_t bytes)
{
    return bytes > TREEV_CELL_BYTES && bytes <= lanes->limit
               ? (uint64_t)treev_round_up(bytes, TREEV_LINE)
               : 0;
}

/* Sizes are powers of two, and a division would take as long as a small call. */
static inline uint32_t treev_fragments_in(const struct treev_lanes *lanes, int64_t bytes)
{
    return (uint32_t)(bytes >> __builtin_ctzll((uint64_t)lanes->fragment_bytes));
}

static inline struct treev_fragment treev_fragment_of(const struct treev_lanes *lanes, int member,
                                                      int64_t bytes, uint64_t end, int64_t offset)
{
    const uint64_t length = treev_length_in_ring(lanes, bytes);
    const uint64_t at = (end - length + (uint64_t)offset) & (uint64_t)(lanes->ring_bytes - 1);
    return (struct treev_fragment){
        length ? lanes->rings + member * lanes->ring_bytes + at
               : treev_cell_of(lanes, member, lanes->call)->data,
        treev_min(treev_carried(lanes, bytes) - offset, lanes->fragment_bytes), end};
}

/* In a scatter, the last call's root may have been another. It has to be done with the lane. */
bool treev_lane_take_over(struct treev_lanes *lanes, int member);

/* Brings a cursor up to date. `start` is where this call's next fragment goes. */
void treev_lane_ask_readers(struct treev_lanes *lanes, int member, uint64_t start);

static inline bool treev_lane_has_room(const struct treev_lanes *lanes, int member, uint64_t end)
{
    const struct treev_cursor *const cursor = &lanes->cursors[member];
    return lanes->call <= cursor->freed + TREEV_CELLS &&
           end <= cursor->freed_ring + (uint64_t)lanes->ring_bytes;
}

/* Whether this rank has put this call's cell. It must not put that twice. */
static inline bool treev_lane_is_begun(const struct treev_lanes *lanes, int member)
{
    return lanes->cursors[member].call == lanes->call;
}

/* The writer of a block of `bytes` claims the place of the fragment at `offset`, fills it and puts
 * it. An empty block has one fragment too. After one that has `failed`, none follows. */
TREEV_INLINE bool treev_lane_claim(struct treev_lanes *lanes, int member, int64_t bytes,
                                   int64_t offset, struct treev_fragment *fragment)
{
    const struct treev_cursor *const cursor = &lanes->cursors[member];
    if (cursor->call + 1 < lanes->call && !treev_lane_take_over(lanes, member))
        return false;
    const int64_t length = (int64_t)treev_length_in_ring(lanes, bytes);
    int64_t start = (int64_t)cursor->end - (offset ? length : 0);
    if (!offset && (length > lanes->fragment_bytes ||
                    (start & (lanes->ring_bytes - 1)) + length > lanes->ring_bytes))
        start = treev_round_up(start, lanes->fragment_bytes);
    *fragment = treev_fragment_of(lanes, member, bytes, (uint64_t)(start + length), offset);
    const uint64_t needed = length ? (uint64_t)(start + offset + fragment->bytes) : 0;
    if (treev_lane_has_room(lanes, member, needed))
        return true;
    treev_lane_ask_readers(lanes, member, (uint64_t)(start + offset));
    return treev_lane_has_room(lanes, member, needed);
}

TREEV_INLINE void treev_lane_put(struct treev_lanes *lanes, int member, int64_t bytes,
                                 int64_t offset, struct treev_fragment fragment, bool failed)
{
    struct treev_cell *const cell = treev_cell_of(lanes, member, lanes->call);
    if (!offset) {
        cell->bytes = bytes;
        cell->end = lanes->cursors[member].end = fragment.end;
        lanes->cursors[member].call = lanes->call;
        atomic_store_explicit(&cell->taken, 0, memory_order_relaxed);
    }
    atomic_store_explicit(&cell->put, failed ? TREEV_FAILED : treev_fragments_in(lanes, offset) + 1,
                          memory_order_release);
    if (!offset)
        atomic_store_explicit(&cell->call, lanes->call, memory_order_release);
}

/* The reader gets the size of the block, or -1 if that has not come. Then it looks at each fragment
 * and releases it. */
static inline int64_t treev_lane_size(const struct treev_lanes *lanes, int member)
{
    const struct treev_cell *const cell = treev_cell_of(lanes, member, lanes->call);
    return atomic_load_explicit(&cell->call, memory_order_acquire) == lanes->call ? cell->bytes
                                                                                  : -1;
}

TREEV_INLINE bool treev_lane_look(const struct treev_lanes *lanes, int member, int64_t offset,
                                  struct treev_fragment *fragment)
{
    const struct treev_cell *const cell = treev_cell_of(lanes, member, lanes->call);
    const uint32_t put = atomic_load_explicit(&cell->put, memory_order_acquire);
    *fragment = treev_fragment_of(lanes, member, cell->bytes, cell->end, offset);
    if (put == TREEV_FAILED)
        fragment->data = NULL;
    return put > treev_fragments_in(lanes, offset);
}

/* The last fragment is freed with the call. */
static inline void treev_lane_release(const struct treev_lanes *lanes, int member, int64_t offset)
{
    struct treev_cell *const cell = treev_cell_of(lanes, member, lanes->call);
    if (offset + lanes->fragment_bytes < treev_carried(lanes, cell->bytes))
        atomic_store_explicit(&cell->taken, treev_fragments_in(lanes, offset) + 1,
                              memory_order_release);
}

#endif
