#include "saving.h"

/* A trial overstates the difference between the routes, since the one on trial starts with cold
 * caches. So the whole difference is the upper end, and a short trial is believed only in part. */
enum {
    COLD_CALLS = 16,   /* a trial of so many is believed by half */
    DOUBT = 8,         /* of what is believed to the lower end; the middle is half */
    OVERHEAD_DOUBT = 3 /* an agreement also disturbs the calls that follow it */
};

static struct treev_saving estimate(const struct treev_ledger *ledger)
{
    /* Where the tree has since run faster than in the trial, native would have too. */
    const int64_t steady =
        treev_min(ledger->calls, treev_scale(ledger->time, 1, ledger->tree_pace));
    const int64_t calls = treev_scale(steady, ledger->calls + ledger->calls_since, ledger->calls);
    const int64_t whole = treev_scale(ledger->gain, calls, 1);
    const int64_t believed =
        treev_scale(whole, ledger->trial_calls, ledger->trial_calls + COLD_CALLS);
    return (struct treev_saving){ledger->earlier.least + treev_min(whole, believed / DOUBT),
                                 ledger->earlier.likely + believed / 2,
                                 ledger->earlier.most + treev_max(whole + whole / DOUBT, 0)};
}

void treev_enter_epoch(struct treev_ledger *ledger, const struct treev_clock *before,
                       const struct treev_clock *after, const struct treev_evidence *evidence)
{
    ledger->calls_since = 0;
    ledger->overhead += treev_price_of_agreement(&evidence->readings);
    if (before->phase == TREEV_TRIAL && after->phase == TREEV_HOLD && evidence->is_proposed) {
        /* The first has timed the MPI while it connected the ranks, so the second replaces it. */
        if (ledger->verdicts++ > 1) {
            ledger->earlier = estimate(ledger);
            ledger->calls = ledger->time = 0;
        }
        ledger->gain = after->gain;
        ledger->tree_pace = after->winner.pace - (after->reason ? after->gain : 0);
        ledger->trial_calls = evidence->calls;
    }
    if (!before->reason) {
        ledger->calls += evidence->calls;
        ledger->time = treev_scale(ledger->time + evidence->readings.busy, 1, 1);
    }
}

void treev_book_saving(struct treev_ledger *ledger, struct treev_saving *total)
{
    struct treev_saving now = estimate(ledger);
    now.least -= ledger->overhead * OVERHEAD_DOUBT;
    now.likely -= ledger->overhead;
    now.most -= ledger->overhead / OVERHEAD_DOUBT;
    total->least += now.least - ledger->booked.least;
    total->likely += now.likely - ledger->booked.likely;
    total->most += now.most - ledger->booked.most;
    ledger->booked = now;
}
