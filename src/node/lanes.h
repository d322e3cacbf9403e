/* Queues in shared memory that carry blocks in one direction between a node's ranks, its members.
 * No MPI here, and nothing waits: a function that cannot go on returns NULL.
 *
 * Each member has a lane. In a gather it writes that, and the root reads it; in a scatter the root
 * writes it, and the member reads. Every call puts one cell into every lane, at a place that
 * follows from the call's number, so the roots of several calls can work at once. The cell has the
 * block's size, and the block if that is tiny. Other blocks lie in the lane's ring, in one piece
 * if they fit. A large one is put in fragments, while the reader is already copying.
 *
 * A place is free once its reader has finished the call that used it. A writer asks only that
 * reader, and only when what it last heard is not enough. So a call costs a writer or a reader
 * O(1) for each lane that it uses, and a line has one writer and one reader at a time.
 *
 * Every hand-over is a release store that an acquire load reads. */
#ifndef TREEV_LANES_H
#define TREEV_LANES_H

#include "data/block.h"
#include "segment.h"

enum {
    TREEV_CELLS = 128, /* of a lane: how many calls a writer can run ahead */
    TREEV_ROOTS_KEPT = 2 * TREEV_CELLS,
    TREEV_CELL_BYTES = TREEV_LINE - 32,
    TREEV_RING_BYTES = 256 * 1024,
    TREEV_FRAGMENT_BYTES = TREEV_RING_BYTES / 8
};

/* What its sender takes a block for. It differs from what the receiver expects once they are out of
 * step. */
struct treev_label {
    int32_t root;
    uint16_t earlier; /* blocks of this operation between the two, not counting empty ones */
    uint8_t op, way;
};

struct treev_cell {
    _Alignas(TREEV_LINE) atomic_ullong call;
    struct treev_label label;
    int64_t bytes;
    uint64_t end; /* of the ring's use so far, in bytes that never wrap around */
    union {
        char data[TREEV_CELL_BYTES];
        struct { /* for a block of several fragments */
            atomic_llong put, taken;
            atomic_bool is_refused; /* its reader wants a message instead */
        };
    };
};

struct treev_lane {
    /* The last call that this member has read. Processors fetch lines in pairs. */
    _Alignas(2 * TREEV_LINE) atomic_ullong finished;
    _Alignas(2 * TREEV_LINE) struct treev_cell cells[TREEV_CELLS];
};

/* What a rank remembers of a member and its lane. */
struct treev_cursor {
    uint64_t call;              /* the last whose cell it has put, or has read as a gather's root */
    uint64_t end;               /* of the last block that it has put, */
    uint64_t claimed;           /* and of the next */
    uint64_t freed, freed_ring; /* the calls and the bytes that are known to have been read */
    uint64_t window;            /* the part of the ring in use: small blocks stay in the cache */
    uint16_t sent[TREEV_OP_COUNT], received[TREEV_OP_COUNT]; /* for the labels */
};

/* One member's side. */
struct treev_lanes {
    struct treev_lane *lanes;
    char *rings;
    struct treev_cursor *cursors; /* one for each member */
    uint64_t call;                /* the latest, from 1 */
    int64_t limit;                /* a larger block is direct */
    int me;
    bool to_root;
    int roots[TREEV_ROOTS_KEPT]; /* of the latest calls, as members */
};

size_t treev_lanes_bytes(int members);

/* The memory is zeroed, and so are the cursors. Each member attaches before any writes, and so gets
 * its lane's pages on its own NUMA node. */
void treev_lanes_attach(struct treev_lanes *lanes, char *memory, struct treev_cursor *cursors,
                        int members, int me);

/* Every member begins every call. Each reader finishes it, and gives up what it has not read. */
static inline void treev_lanes_begin(struct treev_lanes *lanes, int root)
{
    lanes->roots[++lanes->call % TREEV_ROOTS_KEPT] = root;
}

static inline void treev_lanes_finish(const struct treev_lanes *lanes, uint64_t call)
{
    atomic_store_explicit(&lanes->lanes[lanes->me].finished, call, memory_order_release);
}

static inline struct treev_cell *treev_cell_of(const struct treev_lanes *lanes, int member,
                                               uint64_t call)
{
    return &lanes->lanes[member].cells[call % TREEV_CELLS];
}

static inline struct treev_block treev_block_in(const struct treev_cell *cell)
{
    return (struct treev_block){cell->bytes, cell->label.way};
}

/* Here and below, `bytes` are those that the lane carries. */
static inline uint64_t treev_length_in_ring(int64_t bytes)
{
    return bytes > TREEV_CELL_BYTES ? (uint64_t)treev_round_up(bytes, TREEV_LINE) : 0;
}

static inline char *treev_place_in_lane(const struct treev_lanes *lanes, int member, int64_t bytes,
                                        uint64_t end, int64_t offset)
{
    const uint64_t at = (end - treev_length_in_ring(bytes) + (uint64_t)offset) % TREEV_RING_BYTES;
    return bytes > TREEV_CELL_BYTES ? lanes->rings + (size_t)member * TREEV_RING_BYTES + at
                                    : treev_cell_of(lanes, member, lanes->call)->data;
}

/* In a scatter, the last call's root may have been another. It has to be done with the lane. */
bool treev_lane_take_over(struct treev_lanes *lanes, int member);

/* Brings a cursor up to date. `start` is where this call's next fragment goes. */
void treev_lane_ask_readers(struct treev_lanes *lanes, int member, uint64_t start);

static inline bool treev_lane_has_room(const struct treev_lanes *lanes, int member, uint64_t end)
{
    const struct treev_cursor *const cursor = &lanes->cursors[member];
    return lanes->call <= cursor->freed + TREEV_CELLS &&
           end <= cursor->freed_ring + TREEV_RING_BYTES;
}

/* The writer claims the place of a block's fragment at `offset`, fills it and puts it. */
TREEV_INLINE char *treev_lane_claim(struct treev_lanes *lanes, int member, int64_t bytes,
                                    int64_t offset)
{
    struct treev_cursor *const cursor = &lanes->cursors[member];
    if (cursor->call + 1 < lanes->call && !treev_lane_take_over(lanes, member))
        return NULL;
    const uint64_t length = treev_length_in_ring(bytes);
    uint64_t start = cursor->end - (offset ? length : 0);
    if (!offset && length && start % TREEV_RING_BYTES + length > cursor->window) {
        cursor->window = (uint64_t)treev_clamp((int64_t)length * TREEV_CELLS,
                                               (int64_t)cursor->window, TREEV_RING_BYTES);
        if (start % TREEV_RING_BYTES + length > cursor->window)
            start = (uint64_t)treev_round_up((int64_t)start, TREEV_RING_BYTES);
    }
    cursor->claimed = start + length;
    const uint64_t needed =
        length ? start + (uint64_t)treev_min(bytes, offset + TREEV_FRAGMENT_BYTES) : 0;
    if (!treev_lane_has_room(lanes, member, needed)) {
        treev_lane_ask_readers(lanes, member, start + (uint64_t)offset);
        if (!treev_lane_has_room(lanes, member, needed))
            return NULL;
    }
    return treev_place_in_lane(lanes, member, bytes, cursor->claimed, offset);
}

/* The first fragment, which even an empty block has. The reader is the member `peer`. */
TREEV_INLINE void treev_lane_put(struct treev_lanes *lanes, int member, int peer, enum treev_op op,
                                 int root, struct treev_block block)
{
    struct treev_cell *const cell = treev_cell_of(lanes, member, lanes->call);
    struct treev_cursor *const cursor = &lanes->cursors[member];
    cell->label = (struct treev_label){root, lanes->cursors[peer].sent[op], op, block.way};
    cell->bytes = block.bytes;
    cell->end = cursor->end = cursor->claimed;
    cursor->call = lanes->call;
    lanes->cursors[peer].sent[op] += block.bytes > 0;
    if (treev_carried(block) > TREEV_FRAGMENT_BYTES) {
        atomic_store_explicit(&cell->put, TREEV_FRAGMENT_BYTES, memory_order_relaxed);
        atomic_store_explicit(&cell->taken, 0, memory_order_relaxed);
        atomic_store_explicit(&cell->is_refused, false, memory_order_relaxed);
    }
    atomic_store_explicit(&cell->call, lanes->call, memory_order_release);
}

/* A later one, up to this offset. */
static inline void treev_lane_put_more(struct treev_cell *cell, int64_t offset)
{
    atomic_store_explicit(&cell->put, offset, memory_order_release);
}

/* The reader gets this call's cell, asks how much of the block has come, and releases what it has
 * copied. The last fragment is freed with the call. */
static inline struct treev_cell *treev_lane_look(const struct treev_lanes *lanes, int member)
{
    struct treev_cell *const cell = treev_cell_of(lanes, member, lanes->call);
    return atomic_load_explicit(&cell->call, memory_order_acquire) == lanes->call ? cell : NULL;
}

static inline int64_t treev_lane_filled(const struct treev_cell *cell)
{
    const int64_t bytes = treev_carried(treev_block_in(cell));
    return bytes > TREEV_FRAGMENT_BYTES ? atomic_load_explicit(&cell->put, memory_order_acquire)
                                        : bytes;
}

static inline void treev_lane_release(struct treev_cell *cell, int64_t offset)
{
    if (offset < cell->bytes && cell->bytes > TREEV_FRAGMENT_BYTES)
        atomic_store_explicit(&cell->taken, offset, memory_order_release);
}

#endif
