#include "board.h"

#include "ring.h"
#include "settings/settings.h"

/* Slots start in mid-page: on AMD's Zen 3, copying from the start of a page to just after the start
 * of another, as a large malloc is, is five times slower. */
enum { FIRST_SLOT = 2048 + TREEV_LINE };

/* A slot's head counts the arrivals, and sums their layouts. In a crowd its mark lies apart, so
 * that those who wait do not slow those who arrive. Processors fetch lines in pairs. */
enum { CROWD = 8, APART = 2 * TREEV_LINE / (int)sizeof(atomic_ullong) };

static atomic_ullong *arrivals_in(const struct treev_board *board)
{
    return (atomic_ullong *)board->memory + board->call % 2 * 2 * APART;
}

static atomic_ullong *mark_in(const struct treev_board *board)
{
    return arrivals_in(board) + (board->members > CROWD ? APART : 1);
}

static uint64_t mark_of(const struct treev_board *board, enum treev_progress progress)
{
    return (board->call * 2 + progress) * 2;
}

size_t treev_board_bytes(void)
{
    return FIRST_SLOT + (size_t)2 * TREEV_BOARD_BYTES;
}

/* A few bytes travel between the cores in the head's own line. */
TREEV_HOT size_t treev_board_begin(struct treev_board *board, int64_t bytes)
{
    board->call++;
    if (board->members <= CROWD && bytes <= TREEV_CELL_BYTES)
        return (size_t)((char *)(mark_in(board) + 1) - board->memory);
    return FIRST_SLOT + board->call % 2 * TREEV_BOARD_BYTES;
}

TREEV_HOT void treev_board_arrive(const struct treev_board *board, uint32_t layout)
{
    atomic_ullong *const arrivals = arrivals_in(board);
    const uint64_t mine = (uint64_t)layout << 32 | 1;
    const uint64_t sum = atomic_fetch_add_explicit(arrivals, mine, memory_order_acq_rel) + mine;
    if ((uint32_t)sum != (uint32_t)board->members)
        return;
    atomic_store_explicit(arrivals, 0, memory_order_relaxed);
    treev_board_mark(board, TREEV_FILLED, sum != mine * (uint64_t)board->members);
}

TREEV_HOT void treev_board_mark(const struct treev_board *board, enum treev_progress progress,
                                bool is_spoilt)
{
    atomic_store_explicit(mark_in(board), mark_of(board, progress) + is_spoilt,
                          memory_order_release);
}

TREEV_HOT bool treev_board_has_reached(const struct treev_board *board,
                                       enum treev_progress progress)
{
    return atomic_load_explicit(mark_in(board), memory_order_acquire) >= mark_of(board, progress);
}

TREEV_HOT bool treev_board_is_spoilt(const struct treev_board *board)
{
    return atomic_load_explicit(mark_in(board), memory_order_relaxed) % 2;
}
