/* The shared memory in which a node's ranks, its members, put an all-gather together. No MPI here,
 * and nothing waits.
 *
 * Each member writes its block into the call's slot, and counts itself in. The counters form a tree
 * of TREEV_GROUP members to a counter, and the last to arrive at one goes on to the next. So an
 * arrival costs O(1), or O(log members) for one of them, and no line has more writers than that.
 * The very last marks the slot as filled; with several nodes, one member then fetches the rest and
 * marks it as complete.
 *
 * Calls take two slots in turn. That is enough: a member arrives in a call only when it has read
 * the last, and nobody goes on before all have arrived. */
#ifndef TREEV_BOARD_H
#define TREEV_BOARD_H

#include "segment.h"

enum { TREEV_GROUP = 16 };

/* One member's side. */
struct treev_board {
    char *memory;
    int members, me;
    int64_t slot_bytes;
    uint64_t call; /* the latest, from 1 */
};

enum treev_progress { TREEV_FILLED, TREEV_COMPLETE };

/* The memory is zeroed. Only what calls use of it is ever touched. */
size_t treev_board_bytes(int members, int64_t slot_bytes);

/* Starts the next call, and returns where its slot lies in the memory. */
size_t treev_board_begin(struct treev_board *board, int64_t bytes);

/* After writing its block. The slot is spoilt if any member has a doubt, or unless all bring the
 * same `layout`, which is a well-mixed hash. */
void treev_board_arrive(const struct treev_board *board, uint64_t layout, bool has_doubt);

void treev_board_mark(const struct treev_board *board, enum treev_progress progress,
                      bool is_spoilt);
bool treev_board_has_reached(const struct treev_board *board, enum treev_progress progress);
bool treev_board_is_spoilt(const struct treev_board *board);

#endif
