#include "stopwatch.h"

static const int64_t longest = (INT64_C(1) << TREEV_TIME_BITS) - 1;

static int64_t elapsed(int64_t from, int64_t to)
{
    const uint64_t time = to > from ? (uint64_t)to - (uint64_t)from : 0;
    return time < (uint64_t)longest ? (int64_t)time : longest;
}

struct treev_stopwatch treev_new_stopwatch(int64_t reduction_start, int64_t now, bool is_running)
{
    return (struct treev_stopwatch){
        .last_exit = now, .agreeing = elapsed(reduction_start, now), .is_running = is_running};
}

void treev_time_call(struct treev_stopwatch *watch, int64_t entry, int64_t exit, bool serves)
{
    const int64_t time = elapsed(entry, exit);
    if (!watch->calls && watch->is_running)
        watch->inside = elapsed(watch->last_exit, entry);
    if (watch->calls++)
        watch->gaps[64 - __builtin_clzll((uint64_t)elapsed(watch->last_exit, entry) | 1)]++;
    else
        watch->first_entry = entry;
    watch->last_exit = exit;
    watch->inside += time;
    if (serves && (!watch->service || time < watch->service))
        watch->service = time;
}

/* Not the mean, which one barrier or one lost time slice would spoil. */
static int64_t usual_gap(const struct treev_stopwatch *watch)
{
    int bits = 0;
    for (int64_t left = (watch->calls - 1) * 3 / 4; left > 0; left -= watch->gaps[bits])
        bits++;
    return (INT64_C(3) << bits) / 4;
}

struct treev_readings treev_read_stopwatch(const struct treev_stopwatch *watch, int64_t arrival,
                                           int64_t departure)
{
    const int64_t wait = elapsed(arrival, departure);
    return (struct treev_readings){.busy = watch->inside + wait,
                                   .wait = wait,
                                   .negated_wait = -wait,
                                   .agreeing = watch->agreeing,
                                   .span = watch->calls ? elapsed(watch->first_entry, arrival) : 0,
                                   .gap = usual_gap(watch),
                                   .negated_service = watch->service ? -watch->service : -longest};
}
