/* Queues in shared memory that carry blocks in one direction between a node's ranks, its members.
 * Nothing here waits: a function that cannot go on says so.
 *
 * Each member has a lane. In a gather it writes that, and the root reads it; in a scatter the root
 * writes it, and the member reads. Every call puts one cell into every lane, at a place that
 * follows from the call's number, so the roots of several calls can work at once. The cell has the
 * block's size, and the block itself if that is tiny. Other blocks lie in the lane's ring, in one
 * piece if they fit. A large one is streamed: its cell comes first, and the reader copies its
 * fragments out while the writer is still copying them in.
 *
 * A place is free once its reader has finished the call that used it. A writer asks only that
 * reader, and only when what it last heard is not enough. So a call costs a writer or a reader
 * O(1) for each lane that it uses.
 *
 * Every hand-over is a release store that an acquire load reads. */
#ifndef TREEV_LANES_H
#define TREEV_LANES_H

#include "base/block.h"
#include "base/compiler.h"
#include "base/operations.h"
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

/* What has become of a streamed block. Its reader and its writer take turns to say. */
enum treev_delivery {
    TREEV_UNDECIDED,
    TREEV_BY_LANE,
    TREEV_BY_MESSAGE,
    TREEV_PLEASE_WRITE, /* from a gather's root: the sender is to copy it to `address` */
    TREEV_COPIED,
    TREEV_BROKEN /* the writer could not pack it */
};

struct treev_stream {
    atomic_llong put, taken; /* bytes */
    atomic_int delivery;

    /* For a single copy. */
    int32_t follows;   /* the member that is to read before this one */
    uintptr_t address; /* of the block in the root's buffer */
};

struct treev_cell {
    _Alignas(TREEV_LINE) atomic_ullong call;
    struct treev_label label;
    int64_t bytes;
    uint64_t end; /* of the ring's use so far, in bytes that never wrap around */
    union {
        char data[TREEV_CELL_BYTES];
        struct treev_stream stream;
    };
};
_Static_assert(sizeof(struct treev_cell) == TREEV_LINE, "a cell is one cache line");

struct treev_lane {
    /* The last call that this member has read. Processors fetch lines in pairs. */
    _Alignas(2 * TREEV_LINE) atomic_ullong finished;
    _Alignas(2 * TREEV_LINE) struct treev_cell cells[TREEV_CELLS];
};

/* What a rank remembers of a member and its lane. */
struct treev_cursor {
    uint64_t last_put;    /* the last call whose cell is known to be in the lane */
    uint64_t end;         /* in the ring, of that call's block */
    uint64_t claimed_end; /* and of this call's */
    uint64_t freed_call;  /* up to which all is known to have been read */
    uint64_t freed_bytes; /* the same in the ring */
    uint64_t window;      /* the part of the ring in use: small blocks stay in the cache */
    uint16_t sent[TREEV_OP_COUNT], received[TREEV_OP_COUNT]; /* for the labels */
};

/* One member's side. */
struct treev_lanes {
    struct treev_lane *lanes;
    char *rings;
    struct treev_cursor *cursors; /* one for each member */
    uint64_t call;                /* the latest, from 1 */
    int me;
    bool to_root;
    int roots[TREEV_ROOTS_KEPT]; /* of the latest calls, as members */
};

size_t treev_lanes_bytes(int members);

/* The memory is zeroed, and so are the cursors. Each member attaches before any writes, and so gets
 * its lane's pages on its own NUMA node. */
void treev_lanes_attach(struct treev_lanes *lanes, char *memory, struct treev_cursor *cursors,
                        int members, int me);

/* Every member begins every call. */
static inline void treev_lanes_begin(struct treev_lanes *lanes, int root)
{
    lanes->call++;
    lanes->roots[lanes->call % TREEV_ROOTS_KEPT] = root;
}

/* It may take that back, as long as it has neither put nor read anything. */
static inline void treev_lanes_take_back(struct treev_lanes *lanes)
{
    lanes->call--;
}

static inline int treev_root_of(const struct treev_lanes *lanes, uint64_t call)
{
    return lanes->roots[call % TREEV_ROOTS_KEPT];
}

/* A reader frees the places of all calls up to this one, and gives up what it has not read. */
static inline void treev_lanes_finish(const struct treev_lanes *lanes, uint64_t call)
{
    atomic_store_explicit(&lanes->lanes[lanes->me].finished, call, memory_order_release);
}

static inline uint64_t treev_finished_by(const struct treev_lanes *lanes, int member)
{
    return atomic_load_explicit(&lanes->lanes[member].finished, memory_order_acquire);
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

/* An offered block has its place in the ring too, in case it is not copied straight. */
static inline int64_t treev_bytes_in_lane(struct treev_block block)
{
    return block.way == TREEV_CARRIED || block.way == TREEV_OFFERED ? block.bytes : 0;
}

static inline bool treev_is_streamed(struct treev_block block)
{
    return block.way == TREEV_OFFERED || treev_carried(block) > TREEV_FRAGMENT_BYTES;
}

/* Here and below, `bytes` are those of a block in the lane. */
static inline uint64_t treev_length_in_ring(int64_t bytes)
{
    return bytes > TREEV_CELL_BYTES ? (uint64_t)treev_round_up(bytes, TREEV_LINE) : 0;
}

static inline char *treev_ring_of(const struct treev_lanes *lanes, int member)
{
    return lanes->rings + (size_t)member * TREEV_RING_BYTES;
}

/* Where this call's block starts, if it has this `end`. */
static inline char *treev_place_in_lane(const struct treev_lanes *lanes, int member, int64_t bytes,
                                        uint64_t end)
{
    if (bytes <= TREEV_CELL_BYTES)
        return treev_cell_of(lanes, member, lanes->call)->data;
    return treev_ring_of(lanes, member) + (end - treev_length_in_ring(bytes)) % TREEV_RING_BYTES;
}

/* Writing. */

/* In a scatter, the last call's root may have been another. False until that is done with the lane.
 */
bool treev_lane_take_over(struct treev_lanes *lanes, int member);

/* Brings a cursor up to date. `next` is where this call's next byte goes in the ring. */
void treev_lane_ask_readers(struct treev_lanes *lanes, int member, uint64_t next);

/* Whether this call's cell is known to be free, and the ring up to `end`. */
static inline bool treev_lane_has_room(const struct treev_lanes *lanes, int member, uint64_t end)
{
    const struct treev_cursor *const cursor = &lanes->cursors[member];
    return lanes->call <= cursor->freed_call + TREEV_CELLS &&
           end <= cursor->freed_bytes + TREEV_RING_BYTES;
}

/* A block goes behind the last one, or else to the ring's start. Before that, the window grows to
 * hold a block of this length for each cell. */
static inline uint64_t treev_lane_choose_start(struct treev_cursor *cursor, uint64_t length)
{
    const uint64_t reach = cursor->end % TREEV_RING_BYTES + length;
    if (!length || reach <= cursor->window)
        return cursor->end;
    cursor->window = (uint64_t)treev_clamp((int64_t)length * TREEV_CELLS, (int64_t)cursor->window,
                                           TREEV_RING_BYTES);
    if (reach <= cursor->window)
        return cursor->end;
    return (uint64_t)treev_round_up((int64_t)cursor->end, TREEV_RING_BYTES);
}

/* Claims this call's cell, and the block's place unless that is streamed. False if they are not yet
 * free. Claiming twice does no harm. */
TREEV_INLINE bool treev_lane_claim(struct treev_lanes *lanes, int member, struct treev_block block)
{
    struct treev_cursor *const cursor = &lanes->cursors[member];
    if (cursor->last_put + 1 < lanes->call && !treev_lane_take_over(lanes, member))
        return false;
    const uint64_t length = treev_length_in_ring(treev_bytes_in_lane(block));
    const uint64_t start = treev_lane_choose_start(cursor, length);
    cursor->claimed_end = start + length;
    const uint64_t needed = length && !treev_is_streamed(block) ? cursor->claimed_end : 0;
    if (treev_lane_has_room(lanes, member, needed))
        return true;
    treev_lane_ask_readers(lanes, member, start);
    return treev_lane_has_room(lanes, member, needed);
}

static inline char *treev_claimed_place(const struct treev_lanes *lanes, int member, int64_t bytes)
{
    return treev_place_in_lane(lanes, member, bytes, lanes->cursors[member].claimed_end);
}

/* Hands the claimed cell to its reader, the member `peer`. The writer has filled in the block, or
 * else its stream. */
TREEV_INLINE void treev_lane_put(struct treev_lanes *lanes, int member, int peer, enum treev_op op,
                                 int root, struct treev_block block)
{
    struct treev_cell *const cell = treev_cell_of(lanes, member, lanes->call);
    struct treev_cursor *const cursor = &lanes->cursors[member];
    uint16_t *const sent = &lanes->cursors[peer].sent[op];
    cell->label = (struct treev_label){.root = root, .earlier = *sent, .op = op, .way = block.way};
    cell->bytes = block.bytes;
    cell->end = cursor->claimed_end;
    cursor->end = cursor->claimed_end;
    cursor->last_put = lanes->call;
    if (block.bytes)
        ++*sent;
    atomic_store_explicit(&cell->call, lanes->call, memory_order_release);
}

/* Reading: this call's cell, or NULL if it has not come. */
static inline struct treev_cell *treev_lane_look(const struct treev_lanes *lanes, int member)
{
    struct treev_cell *const cell = treev_cell_of(lanes, member, lanes->call);
    return atomic_load_explicit(&cell->call, memory_order_acquire) == lanes->call ? cell : NULL;
}

/* Streaming. */

/* Before the cell is put. */
static inline void treev_stream_open(struct treev_stream *stream)
{
    atomic_store_explicit(&stream->put, 0, memory_order_relaxed);
    atomic_store_explicit(&stream->taken, 0, memory_order_relaxed);
    atomic_store_explicit(&stream->delivery, TREEV_UNDECIDED, memory_order_relaxed);
}

/* Whether the writer may fill the ring with its block's bytes from `offset` to `end`. */
bool treev_stream_claim(struct treev_lanes *lanes, int member, int64_t offset, int64_t end);

/* The writer has filled in the bytes up to `end`. After the last, it is done with the lane. */
static inline void treev_stream_put(struct treev_stream *stream, int64_t end)
{
    atomic_store_explicit(&stream->put, end, memory_order_release);
}

static inline int64_t treev_stream_filled(const struct treev_stream *stream)
{
    return atomic_load_explicit(&stream->put, memory_order_acquire);
}

/* The bytes up to `end` are no longer needed. */
static inline void treev_stream_release(struct treev_stream *stream, int64_t end)
{
    atomic_store_explicit(&stream->taken, end, memory_order_release);
}

static inline void treev_set_delivery(struct treev_stream *stream, enum treev_delivery delivery)
{
    atomic_store_explicit(&stream->delivery, delivery, memory_order_release);
}

static inline enum treev_delivery treev_delivery_of(const struct treev_stream *stream)
{
    return atomic_load_explicit(&stream->delivery, memory_order_acquire);
}

/* Whether the writer has put all that it ever will for this cell. */
static inline bool treev_is_complete(const struct treev_cell *cell)
{
    return !treev_is_streamed(treev_block_in(cell)) ||
           treev_stream_filled(&cell->stream) == cell->bytes;
}

#endif
