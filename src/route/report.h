/* TREEV_REPORT: counts what this process did, and says so at exit. It never communicates. */
#ifndef TREEV_REPORT_H
#define TREEV_REPORT_H

#include "rule/saving.h"
#include "transport/channel.h"

/* The call took `nanoseconds`, of which `net` came after the choice of its route. The ledger is its
 * communicator's, or NULL. */
void treev_note_call(struct treev_call *call, enum treev_reason reason, int error,
                     int64_t nanoseconds, int64_t net, struct treev_ledger *ledger);

void treev_note_agreement(int64_t nanoseconds);

/* The channel is NULL if it has failed. */
void treev_note_set_up(int64_t nanoseconds, const struct treev_channel *channel);

/* The values that a communicator took from its rank 0. */
void treev_note_tuning(struct treev_tuning tuning);

/* To be run at exit. */
void treev_write_report(void);

#endif
