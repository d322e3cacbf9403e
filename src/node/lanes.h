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
    TREEV_CELL_BYTES = 32,
    TREEV_FRAGMENTS = 8, /* that fill a ring */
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
    int roots[2 * TREEV_CELLS]; /* of the latest calls */
};

/* A part of a block: `data` is NULL if its writer has failed. */
struct treev_fragment {
    char *data;
    int64_t bytes;
};

/* The size of a ring that suits blocks of up to so many bytes, and of the lanes with such rings. */
int64_t treev_ring_for(int64_t block_bytes);
size_t treev_lanes_bytes(int members, int64_t ring_bytes);

/* The memory is zeroed, and so are the cursors. */
void treev_lanes_attach(struct treev_lanes *lanes, char *memory, struct treev_cursor *cursors,
                        int members, int64_t ring_bytes);

/* Every member begins every call. Each reader finishes it, and gives up what it has not read. */
static inline void treev_lanes_begin(struct treev_lanes *lanes, int root)
{
    lanes->roots[++lanes->call % (2 * TREEV_CELLS)] = root;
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

/* The writer of a block of `bytes` claims the place of the fragment at `offset`, fills it and puts
 * it. An empty block has one fragment too. After one that has `failed`, none follows. */
bool treev_lane_claim(struct treev_lanes *lanes, int member, int64_t bytes, int64_t offset,
                      struct treev_fragment *fragment);
void treev_lane_put(struct treev_lanes *lanes, int member, int64_t bytes, int64_t offset,
                    bool failed);

/* The reader gets the size of the block, or -1 if that has not come. Then it looks at each fragment
 * and releases it. */
static inline int64_t treev_lane_size(const struct treev_lanes *lanes, int member)
{
    const struct treev_cell *const cell = treev_cell_of(lanes, member, lanes->call);
    return atomic_load_explicit(&cell->call, memory_order_acquire) == lanes->call ? cell->bytes
                                                                                  : -1;
}

bool treev_lane_look(const struct treev_lanes *lanes, int member, int64_t offset,
                     struct treev_fragment *fragment);
void treev_lane_release(const struct treev_lanes *lanes, int member, int64_t offset);

#endif
