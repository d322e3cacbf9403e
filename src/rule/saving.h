/* What treev has saved a communicator, judged by the pace of whole steps on both routes. The time
 * inside the calls would overstate it, since their waiting moves to other calls. No MPI here. */
#ifndef TREEV_SAVING_H
#define TREEV_SAVING_H

#include "stopwatch.h"

/* In nanoseconds; negative is a loss. */
struct treev_saving {
    int64_t least, likely, most;
};

struct treev_ledger {
    struct {
        int64_t calls, time, epochs;
    } tree, native;
    int64_t quickest, slowest; /* pace of a native epoch */
    int64_t calls_since;       /* on the tree, after the last agreement */
    int64_t overhead;          /* of agreements and set-ups */
    struct treev_saving booked;
};

void treev_enter_epoch(struct treev_ledger *ledger, bool is_on_tree, int64_t calls, int64_t time);

/* Adds to *total how the estimate has changed since it was last booked. */
void treev_book_saving(struct treev_ledger *ledger, struct treev_saving *total);

#endif
