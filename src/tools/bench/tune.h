#ifndef BENCH_TUNE_H
#define BENCH_TUNE_H

#include "options.h"

/* Collective. Rank 0 prints the export lines. False if any data was wrong. */
bool tune(const struct options *options);

#endif
