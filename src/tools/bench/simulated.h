/* What the benchmark does differently under SimGrid. */
#ifndef BENCH_SIMULATED_H
#define BENCH_SIMULATED_H

#include <mpi.h>
#include <stdbool.h>

bool is_simulated(void);

/* A barrier, as in the paper. Simulated ranks share a clock, and wait for its next tick. */
void start_together(MPI_Comm comm);

#endif
