#include "stopwatch.h"

static const int64_t longest = INT64_C(1) << 50;

int64_t treev_elapsed(int64_t from, int64_t to)
{
    const uint64_t time = to > from ? (uint64_t)to - (uint64_t)from : 0;
    return time < (uint64_t)longest ? (int64_t)time : longest;
}

int64_t treev_add_times(int64_t a, int64_t b)
{
    return treev_clamp(a + b, 0, longest);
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
static bool is_pause(const struct treev_stopwatch *watch, int64_t gap)
{
    enum { CALLS_TO_KNOW_A_STEP = 8, STEPS_IN_A_PAUSE = 64 };
    if (watch->calls < CALLS_TO_KNOW_A_STEP)
        return false;
    const int64_t step = (watch->inside + watch->gaps) / watch->calls;
    return gap / STEPS_IN_A_PAUSE > step;
}

static void note_gap(struct treev_stopwatch *watch, int64_t now)
{
    const int64_t gap = watch->calls ? treev_elapsed(watch->last_exit, now) : 0;
    if (is_pause(watch, gap))
        watch->pauses = treev_add_times(watch->pauses, gap);
    else
        watch->gaps = treev_add_times(watch->gaps, gap);
}

void treev_time_call(struct treev_stopwatch *watch, enum treev_op op, int64_t entry, int64_t exit)
{
    note_gap(watch, entry);
    if (!watch->calls && !watch->is_running)
        watch->start = entry;
    watch->calls++;
    watch->ops |= 1 << op;
    watch->last_exit = exit;
    watch->inside = treev_add_times(watch->inside, treev_elapsed(entry, exit));
}

/* Before the first agreement, it has seen only the time of the timed calls. */
static int64_t span_of(const struct treev_stopwatch *watch, int64_t calls, int64_t arrival)
{
    const int64_t seen = treev_elapsed(watch->start, arrival);
    if (watch->is_running)
        return seen;
    return watch->calls ? treev_scale(seen, calls, watch->calls) : 0;
}

struct treev_readings treev_stop_stopwatch(struct treev_stopwatch *watch, int64_t calls,
                                           int64_t arrival)
{
    note_gap(watch, arrival);
    const int64_t span = span_of(watch, calls, arrival);
    const int64_t inside = treev_scale(watch->inside, calls, watch->calls);
    const int64_t outside = treev_max(span - inside, 0);
    const int64_t gaps = treev_scale(watch->gaps, calls, watch->calls);
    return (struct treev_readings){.longest_span = span,
                                   .shortest_span = span,
                                   .longest_busy = treev_max(span - watch->pauses, 0),
                                   .longest_gaps = treev_min(gaps, outside),
                                   .shortest_outside = outside,
                                   .shortest_took = watch->took,
                                   .longest_lag = watch->lag,
                                   .ops = watch->ops};
}

void treev_restart_stopwatch(struct treev_stopwatch *watch, const struct treev_readings *agreed,
                             int64_t start, int64_t now)
{
    const int64_t took = treev_elapsed(start, now);
    int64_t lag = took;
    if (watch->is_running)
        lag = treev_clamp(treev_elapsed(watch->start, now) - agreed->longest_span, 0, took);
    *watch = (struct treev_stopwatch){.is_running = true, .start = now, .took = took, .lag = lag};
}
