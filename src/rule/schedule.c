#include "schedule.h"

#include "base/arithmetic.h"
#include "stopwatch.h"

enum {
    /* Before the first agreement, a root has moved about so many blocks. Fewer notice a gain
     * sooner, and cost a brief communicator more. */
    PATIENCE_BLOCKS = 512,
    LEAST_PATIENCE = 5,
    /* MPI_COMM_WORLD is never freed, so it pays at most once. */
    WORLD_PATIENCE = 6,

    /* A set-up is repaid once the loop has gone on for so many times as long. Were the loop to gain
     * nothing, it would then have lost an eighth. */
    REPAYMENT = 8,
    /* Each wasted set-up multiplies the wait by this, and only so many count. */
    WAIT_PER_WASTE = 4,
    MOST_WASTED = 4
};

int64_t treev_patience(int ranks, bool is_world)
{
    const int64_t calls = treev_max(PATIENCE_BLOCKS / (ranks - 1), LEAST_PATIENCE);
    return is_world ? treev_min(calls, WORLD_PATIENCE) : calls;
}

int64_t treev_next_agreement(int64_t call, int64_t longest_period)
{
    int64_t period = 1;
    while (period <= call && period < longest_period)
        period *= 2;
    return (call / period + 1) * period;
}

int64_t treev_calls_to_repay(int64_t set_up_time, int64_t calls, int64_t time)
{
    return treev_scale(REPAYMENT * set_up_time, calls, time);
}

int treev_count_waste(int wasted, bool was_repaid)
{
    return (int)treev_clamp(was_repaid ? wasted - 1 : wasted + 1, 0, MOST_WASTED);
}

bool treev_is_early(int wasted, int ranks, int64_t calls)
{
    int64_t wait = treev_patience(ranks, false);
    for (int i = 0; i < wasted; i++)
        wait *= WAIT_PER_WASTE;
    return calls < wait;
}
