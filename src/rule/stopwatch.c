#include "stopwatch.h"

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

void treev_time_call(struct treev_stopwatch *watch, enum treev_op op, int64_t entry, int64_t exit)
{
    if (!watch->calls++ && !watch->is_running)
        watch->start = entry;
    watch->inside = treev_min(watch->inside + treev_elapsed(entry, exit), longest);
    watch->ops |= 1 << op;
}

struct treev_readings treev_read_stopwatch(const struct treev_stopwatch *watch, int64_t calls,
                                           int64_t arrival)
{
    const int64_t seen =
        watch->is_running || watch->calls ? treev_elapsed(watch->start, arrival) : 0;
    const int64_t span = watch->is_running ? seen : treev_scale(seen, calls, watch->calls);
    const int64_t outside = treev_max(span - treev_scale(watch->inside, calls, watch->calls), 0);
    return (struct treev_readings){span,         -span,      outside,   -outside,
                                   -watch->took, watch->lag, watch->ops};
}

void treev_restart_stopwatch(struct treev_stopwatch *watch, const struct treev_readings *agreed,
                             int64_t start, int64_t now)
{
    const int64_t took = treev_elapsed(start, now);
    const int64_t lag = watch->is_running ? treev_elapsed(watch->start, now) - agreed->span : took;
    *watch = (struct treev_stopwatch){true, now, .took = took, .lag = treev_clamp(lag, 0, took)};
}
