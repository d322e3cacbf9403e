/* Whole loops, natively and with treev, in which the ranks sleep for their work. */
#ifndef BENCH_LOOPS_H
#define BENCH_LOOPS_H

#include "options.h"

enum loop { STREAM, LOCKSTEP, JITTER, STRAGGLER, IDLE_ROOT, PHASES };
enum { LOOP_COUNT = PHASES + 1 };
extern const char *const loop_names[LOOP_COUNT];

/* Collective. Returns whether all data was right. */
bool run_loops(const struct options *options, bool speaks);

#endif
