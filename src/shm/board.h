/* The shared memory in which a node's ranks, its members, put an all-gather together. Nothing here
 * waits.
 *
 * Each member writes its block into the round's slot, and then says in a line of its own that it
 * has arrived. So no member has to wait for another's write. On one node each then reads all those
 * lines. With several nodes only the first does, fetches the other nodes' blocks, and marks the
 * slot as complete.
 *
 * Rounds take two slots in turn. That is enough: a member arrives in a round only when it has read
 * the last, and nobody goes on before all have arrived. */
#ifndef TREEV_BOARD_H
#define TREEV_BOARD_H

#include "segment.h"

enum {
    /* On one node a round takes a slice of each block: so much of one, and of all together. */
    TREEV_SLICE_BYTES = 256 * 1024,
    TREEV_SLICES_BYTES = 1 << 20,

    /* With several it takes a whole call, and a hash at the start of each node's part. */
    TREEV_HASH_BYTES = 8,

    TREEV_ARRIVAL_BYTES = TREEV_LINE - 24
};

/* What a member says of a round as it arrives. */
struct treev_opinion {
    uint64_t hash; /* of the operation and all sizes */
    int32_t unit;  /* bytes: a slice has to be a multiple of this, to end between its elements */
    bool is_irregular;
};

struct treev_arrival {
    _Alignas(TREEV_LINE) atomic_ullong round;
    struct treev_opinion opinion;
    char data[TREEV_ARRIVAL_BYTES]; /* a block that fits here saves a trip between cores */
};
_Static_assert(sizeof(struct treev_arrival) == TREEV_LINE, "an arrival is one cache line");

/* One member's side. */
struct treev_board {
    char *memory;
    const char *view; /* the same again, to read from; see node.c */
    int members, me;
    size_t first_slot, slot_bytes;

    uint64_t round;               /* the latest, from 1 */
    int arrived;                  /* the members that this one has seen in it */
    struct treev_opinion opinion; /* its own, joined with theirs */
};

/* A board without memory, for a node among so many. */
struct treev_board treev_plan_board(int members, int me, int nodes);

/* Where a slot starts in the memory. Only what calls use of it is ever touched. */
static inline size_t treev_slot_start(const struct treev_board *board, uint64_t slot)
{
    return board->first_slot + slot * board->slot_bytes;
}

/* Where this round's arrival of a member starts. Each has two lines side by side, since processors
 * fetch lines in pairs. The lines after the members' have the mark. */
static inline size_t treev_arrival_start(const struct treev_board *board, int member)
{
    return (2 * (size_t)member + board->round % 2) * sizeof(struct treev_arrival);
}

static inline void treev_board_begin(struct treev_board *board)
{
    board->round++;
}

/* The least common multiple, or more than a slice if that would be. */
int32_t treev_common_unit(int64_t a, int64_t b);

/* After it has written its block. The round is irregular if any member says so, or unless all bring
 * the same hash. */
void treev_board_arrive(struct treev_board *board, struct treev_opinion opinion);
void treev_board_mark(const struct treev_board *board);

/* Each takes in what has come, and returns whether that is all. board->opinion is then final. */
bool treev_board_take_arrivals(void *board);
bool treev_board_take_mark(void *board);

#endif
