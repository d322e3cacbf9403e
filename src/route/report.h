/* TREEV_REPORT: counts what this process did, and says so at exit. It never communicates. */
#ifndef TREEV_REPORT_H
#define TREEV_REPORT_H

#include "data/call.h"

int64_t treev_nanoseconds(void);
void treev_note_call(struct treev_call *call, enum treev_route route, int error,
                     int64_t nanoseconds);

/* The values that a communicator took from its rank 0. */
void treev_note_tuning(struct treev_tuning tuning);

/* To be run at exit. */
void treev_write_report(void);

#endif
