#include "saving.h"

/* Native epochs are few and short, so the true pace can lie outside those seen: by this part of it,
 * divided by their number. */
enum { DOUBT = 2 };

void treev_enter_epoch(struct treev_ledger *ledger, bool is_on_tree, int64_t calls, int64_t time)
{
    const int64_t pace = treev_scale(time, 1, calls);
    __typeof__(ledger->tree) *const route = is_on_tree ? &ledger->tree : &ledger->native;
    if (!is_on_tree) {
        ledger->quickest = route->epochs ? treev_min(ledger->quickest, pace) : pace;
        ledger->slowest = treev_max(ledger->slowest, pace);
    }
    route->calls += calls;
    route->time = treev_scale(route->time + time, 1, 1);
    route->epochs++;
    ledger->calls_since = 0;
}

static int64_t saving_at(const struct treev_ledger *ledger, int64_t native_time,
                         int64_t native_calls)
{
    const int64_t calls = ledger->tree.calls ? ledger->tree.calls + ledger->calls_since : 0;
    return treev_scale(native_time, calls, native_calls) -
           treev_scale(ledger->tree.time, calls, ledger->tree.calls) - ledger->overhead;
}

void treev_book_saving(struct treev_ledger *ledger, struct treev_saving *total)
{
    const int64_t parts = DOUBT * treev_max(ledger->native.epochs, 1);
    const struct treev_saving now = {
        saving_at(ledger, ledger->quickest - ledger->quickest / parts, 1) - ledger->overhead,
        saving_at(ledger, ledger->native.time, ledger->native.calls),
        saving_at(ledger, ledger->slowest + ledger->slowest / parts, 1) + ledger->overhead};
    total->least += now.least - ledger->booked.least;
    total->likely += now.likely - ledger->booked.likely;
    total->most += now.most - ledger->booked.most;
    ledger->booked = now;
}
