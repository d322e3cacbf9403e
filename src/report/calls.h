/* For TREEV_REPORT: counts what this process does, and says so at exit. It never communicates. */
#ifndef TREEV_CALLS_H
#define TREEV_CALLS_H

#include "base/nanoseconds.h"
#include "comm/state.h"

/* The report's clock. Reading the real one twice would take as long as a small call. */
static inline int64_t treev_ticks(void)
{
#if defined(__x86_64__) && !defined(SMPI_H)
    return (int64_t)__builtin_ia32_rdtsc();
#else
    return treev_nanoseconds();
#endif
}

/* The state is NULL if the call had none, and so was not inspected, or if it has failed. */
void treev_note_call(struct treev_call *call, enum treev_reason reason, int error, int64_t ticks,
                     struct treev_state *state);

void treev_note_agreement(const struct treev_state *state, int64_t nanoseconds);

/* The state has no team if it has failed. */
void treev_note_set_up(const struct treev_state *state, int64_t nanoseconds);

/* To be run at exit, with a bit for each operation that was left to another PMPI tool. */
void treev_write_report(unsigned ops_of_tools);

#endif
