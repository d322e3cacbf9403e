#include "stopwatch.h"

enum { BYTES_PER_OVERHEAD = 4096 }; /* makes work roughly proportional to native time */

static const int64_t longest = (INT64_C(1) << TREEV_TIME_BITS) - 1;

static int64_t elapsed(int64_t from, int64_t to)
{
    const uint64_t time = to > from ? (uint64_t)to - (uint64_t)from : 0;
    return time < (uint64_t)longest ? (int64_t)time : longest;
}

void treev_time_call(struct treev_stopwatch *watch, enum treev_op op, int64_t entry, int64_t exit,
                     const struct treev_load *load, bool serves)
{
    const int64_t time = elapsed(entry, exit);
    if (watch->calls++)
        watch->gaps[64 - __builtin_clzll((uint64_t)elapsed(watch->last_exit, entry) | 1)]++;
    else
        watch->first_entry = entry;
    watch->by_flow[treev_flow_of(op)]++;
    watch->last_exit = exit;
    watch->inside += time;
    watch->longest = treev_max(watch->longest, time);
    watch->weighed += load != NULL;
    watch->work += load ? load->blocks + load->bytes / BYTES_PER_OVERHEAD : 0;
    if (serves && (!watch->service[op] || time < watch->service[op]))
        watch->service[op] = time;
}

/* Not the mean, which one barrier or one lost time slice would spoil. */
static int64_t usual_gap(const struct treev_stopwatch *watch)
{
    int bits = 0;
    for (int64_t left = (watch->calls - 1) * 7 / 8; left > 0; left -= watch->gaps[bits])
        bits++;
    return (INT64_C(3) << bits) / 4;
}

struct treev_readings treev_read_stopwatch(const struct treev_stopwatch *watch, int64_t arrival)
{
    /* The first agreement follows the greeting at once, and the wait in that counts backwards. */
    const int64_t since = elapsed(watch->met, arrival) - elapsed(arrival, watch->met);
    const int64_t span = watch->calls ? elapsed(watch->first_entry, arrival) : 0;
    int64_t service = 0;
    for (int op = 0; op < TREEV_OP_COUNT; op++)
        service = treev_max(service, watch->service[op]);
    return (struct treev_readings){
        .arrival = since,
        .negated_arrival = -since,
        .latency = watch->latency,
        .calls = watch->calls,
        .inside = watch->inside,
        .negated_outside = watch->inside - since,
        .span = span - watch->longest,
        .gap = usual_gap(watch),
        .negated_mean_gap = (watch->inside - span) / treev_max(watch->calls, 1),
        .negated_service = service ? -service : -longest,
        .work = watch->work / treev_max(watch->weighed, 1),
        .roundtrips = watch->by_flow[TREEV_TO_ALL] +
                      treev_min(watch->by_flow[TREEV_TO_ROOT], watch->by_flow[TREEV_FROM_ROOT])};
}

void treev_restart_stopwatch(struct treev_stopwatch *watch, const struct treev_readings *agreed,
                             int64_t start, int64_t now)
{
    const int64_t after_last = elapsed(watch->met, now) - treev_max(agreed->arrival, 0);
    *watch = (struct treev_stopwatch){.met = now,
                                      .latency = treev_clamp(after_last, 0, elapsed(start, now))};
}
