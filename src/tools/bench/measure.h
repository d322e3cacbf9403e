/* Times one way of solving one problem, and checks what it delivers. */
#ifndef BENCH_MEASURE_H
#define BENCH_MEASURE_H

#include "options.h"
#include "trial.h"

/* Microseconds, for the slowest rank of each call. */
struct timing {
    double min, median, mean;
    bool wrong;
    int tree_percent;
};

/* Sorts the values. */
struct timing summarise(double *seconds, int count);

/* Collective, with the same result on all ranks. */
struct timing measure(const struct cell *cell, enum contender contender,
                      const struct treev_settings *settings, const struct options *options);

#endif
