/* The memory holds the arrivals, and then the slots. */
#include "board.h"

#include <sched.h>

/* Each member's slice is rounded up to a line, and at set-up it lists its cores here. */
int64_t treev_slot_bytes(int members, int nodes)
{
    const int64_t data = nodes > 1 ? TREEV_BOARD_BYTES : TREEV_SLICES_BYTES;
    return treev_round_up(data + nodes * (int64_t)TREEV_HASH_BYTES +
                              members * (int64_t)(TREEV_LINE + sizeof(cpu_set_t)),
                          TREEV_PAGE);
}

TREEV_HOT size_t treev_slot_start(const struct treev_board *board, uint64_t slot)
{
    const int64_t arrivals = 2 * (board->members + 1L) * (int64_t)sizeof(struct treev_arrival);
    return (size_t)treev_round_up(arrivals, TREEV_PAGE) + TREEV_MID_PAGE +
           slot * (size_t)board->slot_bytes;
}

/* The least common multiple, as far as that can fit a slice. */
int64_t treev_common_unit(int64_t a, int64_t b)
{
    int64_t multiple = treev_max(a, b);
    while (multiple <= TREEV_SLICE_BYTES && multiple % treev_min(a, b))
        multiple += treev_max(a, b);
    return treev_min(multiple, TREEV_SLICE_BYTES + 1);
}

static void write_arrival(const struct treev_board *board, int member)
{
    struct treev_arrival *const arrival = treev_arrival_of(board, member);
    arrival->hash = board->hash;
    arrival->unit = (int32_t)board->unit;
    arrival->is_irregular = board->is_irregular;
    atomic_store_explicit(&arrival->call, board->call, memory_order_release);
}

static bool read_arrival(struct treev_board *board, int member)
{
    const struct treev_arrival *const arrival = treev_arrival_of(board, member);
    if (atomic_load_explicit(&arrival->call, memory_order_acquire) != board->call)
        return false;
    board->is_irregular |= arrival->is_irregular || arrival->hash != board->hash;
    if (arrival->unit != board->unit)
        board->unit = treev_common_unit(board->unit, arrival->unit);
    return true;
}

TREEV_HOT void treev_board_arrive(struct treev_board *board, uint64_t hash, int64_t unit,
                                  bool is_irregular)
{
    board->arrived = 0;
    board->hash = hash;
    board->unit = unit;
    board->is_irregular = is_irregular;
    write_arrival(board, board->me);
}

void treev_board_mark(const struct treev_board *board)
{
    write_arrival(board, board->members);
}

TREEV_HOT bool treev_board_is_filled(void *board)
{
    struct treev_board *const it = board;
    while (it->arrived < it->members && (it->arrived == it->me || read_arrival(it, it->arrived)))
        it->arrived++;
    return it->arrived == it->members;
}

TREEV_HOT bool treev_board_is_marked(void *board)
{
    return read_arrival(board, ((struct treev_board *)board)->members);
}
