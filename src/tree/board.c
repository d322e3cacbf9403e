#include "board.h"

#include "ring.h"
#include "rule/sizes.h"

/* Slots start in mid-page: on AMD's Zen 3, copying from the start of a page to just after the start
 * of another, as a large malloc is, is five times slower. */
enum { FIRST_SLOT = 2048 + TREEV_LINE };

/* Apart, so that those who wait do not slow those who arrive. Processors fetch lines in pairs. */
struct head {
    _Alignas(2 *
             TREEV_LINE) atomic_ullong arrivals; /* their number, and the sum of their layouts */
    _Alignas(2 * TREEV_LINE) atomic_ullong mark;
};

static struct head *head_of(const struct treev_board *board)
{
    return (struct head *)board->memory + board->call % 2;
}

static uint64_t mark_of(const struct treev_board *board, enum treev_progress progress)
{
    return (board->call * 2 + progress) * 2;
}

size_t treev_board_bytes(void)
{
    return FIRST_SLOT + (size_t)2 * TREEV_BOARD_BYTES;
}

TREEV_HOT size_t treev_board_begin(struct treev_board *board)
{
    return FIRST_SLOT + ++board->call % 2 * TREEV_BOARD_BYTES;
}

TREEV_HOT void treev_board_arrive(const struct treev_board *board, uint32_t layout)
{
    atomic_ullong *const arrivals = &head_of(board)->arrivals;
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
    atomic_store_explicit(&head_of(board)->mark, mark_of(board, progress) + is_spoilt,
                          memory_order_release);
}

TREEV_HOT bool treev_board_has_reached(const struct treev_board *board,
                                       enum treev_progress progress)
{
    return atomic_load_explicit(&head_of(board)->mark, memory_order_acquire) >=
           mark_of(board, progress);
}

TREEV_HOT bool treev_board_is_spoilt(const struct treev_board *board)
{
    return atomic_load_explicit(&head_of(board)->mark, memory_order_relaxed) % 2;
}
