/* The shared memory in which a node's ranks, its members, put an all-gather together. No MPI here,
 * and nothing waits.
 *
 * Calls take two slots in turn. That is enough: a member arrives in a call only when it has read
 * the last, and nobody goes on before all have arrived. The last to arrive marks the slot as filled
 * by the node; with several nodes, one member then fetches the rest and marks it as complete. */
#ifndef TREEV_BOARD_H
#define TREEV_BOARD_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* One member's side. As in the ring, data is read through a second mapping. */
struct treev_board {
    char *memory, *view;
    int members;
    uint64_t call; /* the latest, from 1 */
};

enum treev_progress { TREEV_FILLED, TREEV_COMPLETE };

/* The memory is zeroed and aligned to a page. Only what calls use of it is ever touched. */
size_t treev_board_bytes(void);

/* Starts the next call, and returns where its slot lies in the memory. */
size_t treev_board_begin(struct treev_board *board, int64_t bytes);

/* After writing its block. The slot is spoilt unless all members bring the same `layout`. */
void treev_board_arrive(const struct treev_board *board, uint32_t layout);

void treev_board_mark(const struct treev_board *board, enum treev_progress progress,
                      bool is_spoilt);
bool treev_board_has_reached(const struct treev_board *board, enum treev_progress progress);
bool treev_board_is_spoilt(const struct treev_board *board);

#endif
