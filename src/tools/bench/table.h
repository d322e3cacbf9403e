/* The benchmark's output, as a table or as comma-separated values. */
#ifndef BENCH_TABLE_H
#define BENCH_TABLE_H

#include "measure.h"

bool competes(enum contender contender, enum treev_op op);

/* The guideline that a contender violates in this cell, or 0. */
int violation(const struct cell *cell, enum contender contender,
              const struct timing timings[CONTENDER_COUNT]);

void print_preamble(const struct options *options, int ranks);
void print_heading(const struct options *options, enum treev_op op);
void print_cell(const struct options *options, const struct cell *cell, struct volume volume,
                const struct timing timings[CONTENDER_COUNT]);

/* The last lines of the table. */
typedef double speed_up_table[TREEV_OP_COUNT][MAX_SIZES][PROBLEM_COUNT];
void print_verdict(const struct options *options, speed_up_table speed_ups);

#endif
