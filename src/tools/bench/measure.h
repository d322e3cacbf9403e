/* Times one way of solving one problem, and checks what it delivers. */
#ifndef BENCH_MEASURE_H
#define BENCH_MEASURE_H

#include "options.h"
#include "problems.h"
#include "settings/settings.h"

#include <mpi.h>

enum contender {
    REGULAR,       /* the native MPI_Gather or MPI_Scatter, on blocks padded to the largest */
    PADDING,       /* the same after an MPI_Allreduce that finds the largest: Guideline 2 */
    NATIVE,        /* the native irregular call */
    PAPER,         /* treev with the paper's settings */
    TREEV,         /* treev with the given settings */
    TREEV_REGULAR, /* treev's MPI_Gather or MPI_Scatter, on padded blocks */
    TWO_CALLS,     /* MPI_Gather of the counts and MPI_Gatherv, with treev loaded */
    GIVEN_ROOT,    /* treev_collect */
    CHOSEN_ROOT    /* treev_collect with TREEV_ANY_ROOT */
};
enum { CONTENDER_COUNT = CHOSEN_ROOT + 1 };
extern const char *const contender_names[CONTENDER_COUNT];

struct cell {
    enum treev_op op;
    enum problem problem;
    int b;
    MPI_Comm comm;
};

/* In ints. */
struct volume {
    int ranks, largest;
    int64_t total, padded;
};
struct volume volume_of(const struct cell *cell);

/* Microseconds, for the slowest rank of each call. */
struct timing {
    double min, median, mean;
    bool wrong;
};

/* Collective, with the same result on all ranks. */
struct timing measure(const struct cell *cell, enum contender contender,
                      const struct treev_settings *settings, const struct options *options);

#endif
