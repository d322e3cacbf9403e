/* What one rank measures of a communicator's calls between two agreements. No MPI here.
 * Times are nanoseconds, from a clock that may stand still or jump either way. */
#include "clock.h"

static const int64_t longest = INT64_C(1) << 50;

int64_t treev_elapsed(int64_t from, int64_t to)
{
    const uint64_t time = to > from ? (uint64_t)to - (uint64_t)from : 0;
    return time < (uint64_t)longest ? (int64_t)time : longest;
}

int64_t treev_scale(int64_t value, int64_t times, int64_t over)
{
    int64_t product = 0;
    if (__builtin_mul_overflow(value, times, &product))
        product = value < 0 ? INT64_MIN : INT64_MAX;
    return treev_clamp(product / treev_max(over, 1), -longest, longest);
}

/* A gap as long as very many steps is a pause between two bursts of calls. It is other work, and
 * would count against whichever route happened to meet it. */
static void note_gap(struct treev_stopwatch *watch, int64_t now)
{
    enum { CALLS_TO_KNOW_A_STEP = 8, STEPS_IN_A_PAUSE = 64 };
    const int64_t gap = watch->calls ? treev_elapsed(watch->exit, now) : 0;
    const bool is_pause = watch->calls >= CALLS_TO_KNOW_A_STEP &&
                          gap / STEPS_IN_A_PAUSE > (watch->inside + watch->gaps) / watch->calls;
    int64_t *const sum = is_pause ? &watch->pauses : &watch->gaps;
    *sum = treev_min(*sum + gap, longest);
}

void treev_time_call(struct treev_stopwatch *watch, enum treev_op op, int64_t entry, int64_t exit)
{
    note_gap(watch, entry);
    if (!watch->calls++ && !watch->is_running)
        watch->start = entry;
    watch->exit = exit;
    watch->inside = treev_min(watch->inside + treev_elapsed(entry, exit), longest);
    watch->ops |= 1 << op;
}

struct treev_readings treev_read_stopwatch(struct treev_stopwatch *watch, int64_t calls,
                                           int64_t arrival)
{
    note_gap(watch, arrival);
    const int64_t seen =
        watch->is_running || watch->calls ? treev_elapsed(watch->start, arrival) : 0;
    const int64_t span = watch->is_running ? seen : treev_scale(seen, calls, watch->calls);
    const int64_t outside = treev_max(span - treev_scale(watch->inside, calls, watch->calls), 0);
    return (struct treev_readings){
        span,
        -span,
        treev_max(span - watch->pauses, 0),
        treev_min(treev_scale(watch->gaps, calls, watch->calls), outside),
        -outside,
        -watch->took,
        watch->lag,
        watch->ops};
}

void treev_restart_stopwatch(struct treev_stopwatch *watch, const struct treev_readings *agreed,
                             int64_t start, int64_t now)
{
    const int64_t took = treev_elapsed(start, now);
    const int64_t lag = watch->is_running ? treev_elapsed(watch->start, now) - agreed->span : took;
    *watch = (struct treev_stopwatch){true, now, .took = took, .lag = treev_clamp(lag, 0, took)};
}
