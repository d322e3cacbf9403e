/* The CPU time that a preloaded treev saves the root, or adds to a call that falls back. Both can
 * be measured with more ranks than cores. Each rank has 1 to 8 ints. */
#include <mpi.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

enum { MOST_INTS = 8, ROUNDS = 101, BATCH = 20000, SETTLE_MICROSECONDS = 20000 };

static int rank, ranks, root, own[MOST_INTS];
static MPI_Comm comm;
static int *all, *counts, *displs;

static double thread_nanoseconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return 1e9 * (double)now.tv_sec + (double)now.tv_nsec;
}

static double time_calls(bool scatter, bool native, int calls)
{
    const int count = counts[rank];
    thread_nanoseconds(); /* after a sleep, the first reading would time its own cache misses */
    const double start = thread_nanoseconds();
    for (int i = 0; i < calls; i++)
        if (scatter)
            (native ? PMPI_Scatterv : MPI_Scatterv)(all, counts, displs, MPI_INT, own, count,
                                                    MPI_INT, root, comm);
        else
            (native ? PMPI_Gatherv : MPI_Gatherv)(own, count, MPI_INT, all, counts, displs, MPI_INT,
                                                  root, comm);
    return (thread_nanoseconds() - start) / calls;
}

/* The root enters when the others are ready, and they keep quiet until it has left. */
static double time_root(bool scatter, bool native)
{
    MPI_Barrier(MPI_COMM_WORLD);
    if (rank == root)
        usleep(SETTLE_MICROSECONDS);
    const double time = time_calls(scatter, native, 1);
    if (rank != root)
        usleep(2 * SETTLE_MICROSECONDS);
    return time;
}

static int by_value(const void *a, const void *b)
{
    return *(const double *)a < *(const double *)b ? -1 : *(const double *)a > *(const double *)b;
}

static void compare(bool scatter, bool fallback)
{
    double times[2][ROUNDS];
    for (int round = 0; round < ROUNDS; round++)
        for (int native = 0; native < 2; native++)
            times[native][round] =
                fallback ? time_calls(scatter, native, BATCH) : time_root(scatter, native);
    qsort(times[0], ROUNDS, sizeof(double), by_value);
    qsort(times[1], ROUNDS, sizeof(double), by_value);
    const double treev = times[0][ROUNDS / 2], native = times[1][ROUNDS / 2];
    if (rank == root)
        printf("%-8s %d ranks, %s: native %.0f ns, treev %.0f ns; native / treev %.1f, difference "
               "%+.0f ns\n",
               scatter ? "scatterv" : "gatherv", ranks, comm == MPI_COMM_WORLD ? "world" : "a copy",
               native, treev, native / treev, treev - native);
}

int main(int argc, char **argv)
{
    /* Only the root has a block then, so that waiting does not drown the difference. */
    const bool fallback = argc > 1 && !strcmp(argv[1], "fallback");
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    root = ranks / 2;
    all = calloc((MOST_INTS + 2) * (size_t)ranks, sizeof *all);
    counts = all + (size_t)MOST_INTS * (size_t)ranks;
    displs = counts + ranks;
    for (int i = 0; i < ranks; i++) {
        counts[i] = fallback ? i == root : 1 + i % MOST_INTS;
        displs[i] = i ? displs[i - 1] + counts[i - 1] : 0;
    }
    for (int duplicate = 0; duplicate < 2; duplicate++) {
        comm = MPI_COMM_WORLD;
        if (duplicate)
            MPI_Comm_dup(MPI_COMM_WORLD, &comm);
        compare(false, fallback);
        compare(true, fallback);
    }
    MPI_Comm_free(&comm);
    free(all);
    return MPI_Finalize();
}
