/* What treev has saved a communicator, judged by the clock's trials, which time whole steps on both
 * routes. The time inside the calls would overstate it, since their waiting moves to other calls.
 * No MPI here. */
#ifndef TREEV_SAVING_H
#define TREEV_SAVING_H

#include "clock.h"

/* In nanoseconds; negative is a loss. */
struct treev_saving {
    int64_t least, likely, most;
};

struct treev_ledger {
    int64_t verdicts;
    int64_t gain, tree_pace, trial_calls; /* of the latest */
    int64_t calls, time;                  /* on the tree, for which that stands */
    int64_t calls_since;                  /* on the tree, after the last agreement */
    int64_t overhead;                     /* of agreements and set-ups */
    struct treev_saving earlier, booked;
};

/* For each epoch, with the clock as it was in it and as it is now. */
void treev_enter_epoch(struct treev_ledger *ledger, const struct treev_clock *before,
                       const struct treev_clock *after, const struct treev_evidence *evidence);

/* Adds to *total how the estimate has changed since it was last booked. */
void treev_book_saving(struct treev_ledger *ledger, struct treev_saving *total);

#endif
