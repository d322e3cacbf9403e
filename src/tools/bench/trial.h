/* One way of solving one problem: its communicator, its buffers and its call. */
#ifndef BENCH_TRIAL_H
#define BENCH_TRIAL_H

#include "problems.h"
#include "settings/settings.h"

#include <mpi.h>

enum contender {
    REGULAR,       /* the native regular call, on blocks padded to the largest */
    PADDING,       /* the same after an MPI_Allreduce that finds the largest: Guideline 2 */
    NATIVE,        /* the native irregular call */
    PAPER,         /* treev with the paper's settings */
    TREEV,         /* treev with the given settings */
    TREEV_REGULAR, /* treev's regular call, on padded blocks */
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

struct trial {
    const struct cell *cell;
    enum contender contender;
    MPI_Comm comm;
    int rank, ranks, root;
    int count, largest;
    int *own, *all, *counts, *displs; /* the last three at the root only */
};

/* Zeroed; ends the job if there is none. */
void *allocate(int64_t count, size_t size);

/* Both are collective. The contender changes the given settings until the end. */
struct trial set_up(const struct cell *cell, enum contender contender,
                    const struct treev_settings *settings);
void tear_down(struct trial *t, const struct treev_settings *settings);

void make_call(struct trial *t);
void drop_root_buffers(struct trial *t);

/* Fills the blocks to be sent with a round's values, or says whether those received are wrong. */
bool visit_blocks(const struct trial *t, int round, bool fill);

int64_t calls_on_tree(const struct trial *t);

/* Whether the clock has yet to choose a route. The same on all ranks. */
bool is_undecided(const struct trial *t);

/* How many calls it takes until they meet no new pages of shared memory. The same on all ranks. */
int calls_to_touch_memory(const struct trial *t);

#endif
