/* The memory holds the arrivals, and then the slots. */
#include "board.h"

#include "base/block.h"
#include "base/compiler.h"

struct treev_board treev_plan_board(int members, int me, int nodes)
{
    const int64_t arrivals = 2 * (members + 1L) * (int64_t)sizeof(struct treev_arrival);
    const int64_t data = nodes > 1 ? TREEV_BOARD_BYTES : TREEV_SLICES_BYTES;
    const int64_t hashes = nodes * (int64_t)TREEV_HASH_BYTES;
    const int64_t rounding = members * (int64_t)TREEV_LINE; /* of each member's slice */
    return (struct treev_board){
        .members = members,
        .me = me,
        .first_slot = (size_t)treev_round_up(arrivals, TREEV_PAGE) + TREEV_MID_PAGE,
        .slot_bytes = (size_t)treev_round_up(data + hashes + rounding, TREEV_PAGE)};
}

int32_t treev_common_unit(int64_t a, int64_t b)
{
    const int64_t larger = treev_max(a, b), smaller = treev_min(a, b);
    int64_t multiple = larger;
    while (multiple <= TREEV_SLICE_BYTES && multiple % smaller)
        multiple += larger;
    return (int32_t)treev_min(multiple, TREEV_SLICE_BYTES + 1);
}

static struct treev_arrival *arrival_of(const struct treev_board *board, int member)
{
    return (struct treev_arrival *)(board->memory + treev_arrival_start(board, member));
}

static void write_arrival(const struct treev_board *board, int member)
{
    struct treev_arrival *const arrival = arrival_of(board, member);
    arrival->opinion = board->opinion;
    atomic_store_explicit(&arrival->round, board->round, memory_order_release);
}

/* False if it has not come. */
static bool take_arrival(struct treev_board *board, int member)
{
    const struct treev_arrival *const arrival = arrival_of(board, member);
    if (atomic_load_explicit(&arrival->round, memory_order_acquire) != board->round)
        return false;
    const struct treev_opinion *const theirs = &arrival->opinion;
    struct treev_opinion *const ours = &board->opinion;
    if (theirs->is_irregular || theirs->hash != ours->hash)
        ours->is_irregular = true;
    if (theirs->unit != ours->unit)
        ours->unit = treev_common_unit(ours->unit, theirs->unit);
    return true;
}

TREEV_HOT void treev_board_arrive(struct treev_board *board, struct treev_opinion opinion)
{
    board->arrived = 0;
    board->opinion = opinion;
    write_arrival(board, board->me);
}

void treev_board_mark(const struct treev_board *board)
{
    write_arrival(board, board->members);
}

TREEV_HOT bool treev_board_take_arrivals(void *board)
{
    struct treev_board *const it = board;
    for (; it->arrived < it->members; it->arrived++)
        if (it->arrived != it->me && !take_arrival(it, it->arrived))
            return false;
    return true;
}

TREEV_HOT bool treev_board_take_mark(void *board)
{
    struct treev_board *const it = board;
    return take_arrival(it, it->members);
}
