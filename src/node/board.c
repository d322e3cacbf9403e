/* The memory holds two heads, the lower counters, and the two slots. A head has the topmost counter
 * and the mark. */
#include "board.h"

/* A counter's fields, from the lowest: arrivals, doubts, and the sum of the layouts. */
enum { DOUBT = 1 << 8, LAYOUT = 1 << 16 };

/* In words. Processors fetch lines in pairs. */
enum { APART = 2 * TREEV_LINE / (int)sizeof(atomic_ullong), HEAD = 2 * APART };

/* Up to so many members, the mark and a few bytes of data share the counter's line, which saves a
 * trip between the cores. With more, those who wait would slow those who arrive. */
enum { FEW_MEMBERS = 8, FEW_BYTES = TREEV_LINE - 2 * (int)sizeof(atomic_ullong) };

static atomic_ullong *head_of(const struct treev_board *board)
{
    return (atomic_ullong *)board->memory + board->call % 2 * HEAD;
}

static atomic_ullong *mark_in(const struct treev_board *board)
{
    return head_of(board) + (board->members > FEW_MEMBERS ? APART : 1);
}

static uint64_t mark_of(const struct treev_board *board, enum treev_progress progress)
{
    return (board->call * 2 + progress) * 2;
}

static size_t slots_start(int members)
{
    const int64_t words = 2 * HEAD + (members / (TREEV_GROUP / 2) + 2) * APART;
    return (size_t)treev_round_up(words * (int64_t)sizeof(atomic_ullong), TREEV_PAGE) +
           TREEV_MID_PAGE;
}

size_t treev_board_bytes(int members, int64_t slot_bytes)
{
    return slots_start(members) + 2 * (size_t)slot_bytes;
}

TREEV_HOT size_t treev_board_begin(struct treev_board *board, int64_t bytes)
{
    board->call++;
    if (board->members <= FEW_MEMBERS && bytes <= FEW_BYTES)
        return (size_t)((char *)(mark_in(board) + 1) - board->memory);
    return slots_start(board->members) + board->call % 2 * (size_t)board->slot_bytes;
}

TREEV_HOT void treev_board_arrive(const struct treev_board *board, uint64_t layout, bool has_doubt)
{
    atomic_ullong *level = (atomic_ullong *)board->memory + (size_t)2 * HEAD;
    const uint64_t regular = layout * LAYOUT + 1;
    for (int me = board->me, members = board->members; members > 1; me /= TREEV_GROUP) {
        const int groups = (members - 1) / TREEV_GROUP + 1, group = me / TREEV_GROUP;
        const uint64_t width = (uint64_t)treev_min(members - group * TREEV_GROUP, TREEV_GROUP);
        const uint64_t mine = regular + (has_doubt ? DOUBT : 0);
        atomic_ullong *const counter = groups > 1 ? level + (size_t)group * APART : head_of(board);
        const uint64_t sum = atomic_fetch_add_explicit(counter, mine, memory_order_acq_rel) + mine;
        if (sum % DOUBT != width)
            return;
        atomic_store_explicit(counter, 0, memory_order_relaxed);
        has_doubt = sum != regular * width;
        level += (size_t)groups * APART;
        members = groups;
    }
    treev_board_mark(board, TREEV_FILLED, has_doubt);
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
