#ifndef BENCH_OPTIONS_H
#define BENCH_OPTIONS_H

#include <stdbool.h>

enum { MAX_SIZES = 64, EXIT_USAGE = 2, KEEP_GOING = -1 };

struct options {
    unsigned ops, problems, loops; /* a bit for each */
    int sizes[MAX_SIZES], size_count;
    int warmup, repetitions;
    int steps, work /* microseconds */;
    bool awaits_clock; /* the warm-up goes on until it has decided */
    bool csv, routes, tune;
};

/* Returns KEEP_GOING or an exit status. Only a rank that `speaks` prints. */
int parse_options(int argc, char **argv, bool speaks, struct options *options);

#endif
