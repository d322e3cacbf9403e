/* The paper's six distributions of block sizes. */
#ifndef BENCH_PROBLEMS_H
#define BENCH_PROBLEMS_H

#include <stdint.h>

enum problem { SAME, RANDOM, SPIKES, DECREASING, ALTERNATING, TWO_BLOCKS };
enum { PROBLEM_COUNT = TWO_BLOCKS + 1 };
extern const char *const problem_names[PROBLEM_COUNT];

/* In ints, for a mean of about b. The same in every run. */
int block_size(enum problem problem, int b, int rank, int ranks);

/* An element of a SplitMix64 sequence, from 0 to below - 1. */
int draw(int64_t index, int below);

#endif
