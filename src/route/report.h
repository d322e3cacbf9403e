/* TREEV_REPORT: counts what this process did, and says so at exit. It never communicates. */
#ifndef TREEV_REPORT_H
#define TREEV_REPORT_H

#include "transport/channel.h"

/* The call took `nanoseconds`, of which `net` came after the choice of its route. A `gain` is what
 * the clock puts down to treev, here for a call on the tree. */
void treev_note_call(struct treev_call *call, enum treev_reason reason, int error,
                     int64_t nanoseconds, int64_t net, int64_t gain);

enum treev_overhead { TREEV_SETTING_UP, TREEV_AGREEING };
void treev_note_overhead(enum treev_overhead kind, int64_t nanoseconds, int64_t gain);

void treev_note_sharing(enum treev_sharing sharing);

/* The values that a communicator took from its rank 0. */
void treev_note_tuning(struct treev_tuning tuning);

/* To be run at exit. */
void treev_write_report(void);

#endif
