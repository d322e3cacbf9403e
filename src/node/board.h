/* The shared memory in which a node's ranks, its members, put an all-gather together. No MPI here,
 * and nothing waits.
 *
 * Each member writes its block into the call's slot, and then says in a line of its own that it has
 * arrived. So no member has to wait for another's write. On one node each then reads all those
 * lines. With several nodes only the first does, fetches the other nodes' blocks, and marks the
 * slot as complete.
 *
 * Calls take two slots in turn. That is enough: a member arrives in a call only when it has read
 * the last, and nobody goes on before all have arrived. */
#ifndef TREEV_BOARD_H
#define TREEV_BOARD_H

#include "segment.h"

struct treev_arrival {
    _Alignas(TREEV_LINE) atomic_ullong call;
    uint64_t hash;
    int32_t unit;
    bool is_irregular;
    _Alignas(8) char data[TREEV_LINE - 24]; /* a block that fits here saves a trip between cores */
};

/* One member's side. */
struct treev_board {
    char *memory;
    int members, me;
    int64_t slot_bytes;
    uint64_t call; /* the latest, from 1 */
    int arrived;   /* the members that this one has seen in it */
    uint64_t hash;
    int64_t unit; /* bytes: whole elements of all their types; too large for a slice if none are */
    bool is_irregular; /* as far as it knows */
};

/* On one node a slot takes a slice of each block. With several it takes a whole call, and a hash at
 * the start of each node's part. */
enum { TREEV_SLICE_BYTES = 256 * 1024, TREEV_SLICES_BYTES = 1 << 20, TREEV_HASH_BYTES = 8 };
int64_t treev_slot_bytes(int members, int nodes);

/* Where a slot starts in the memory, which is zeroed. Only what calls use of it is ever touched. */
size_t treev_slot_start(const struct treev_board *board, uint64_t slot);

/* The line after the members' has the mark. Processors fetch lines in pairs. */
static inline struct treev_arrival *treev_arrival_of(const struct treev_board *board, int member)
{
    return (struct treev_arrival *)board->memory + 2 * (size_t)member + board->call % 2;
}

int64_t treev_common_unit(int64_t a, int64_t b);

/* After it has counted the call and written its block. The call is irregular if any member says so,
 * or unless all bring the same hash. */
void treev_board_arrive(struct treev_board *board, uint64_t hash, int64_t unit, bool is_irregular);
void treev_board_mark(const struct treev_board *board);

/* Once either holds, board->unit and board->is_irregular are final. */
bool treev_board_is_filled(void *board);
bool treev_board_is_marked(void *board);

#endif
