/* A plain MPI program that knows nothing of treev. Each rank moves its own particles at random, and
 * after every step the root records where the marked ones are, of which each rank has 1 to 8.
 * Prints a checksum of the record, and the time of the loop. */
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>

enum { ROOT = 0, STEPS = 10000, PARTICLES = 500, MOST_TRACERS = 8 };

static int tracers_of(int rank)
{
    return 1 + rank * 5 % MOST_TRACERS;
}

static void move(int *positions, unsigned *random)
{
    for (int i = 0; i < PARTICLES; i++) {
        *random = *random * 1664525U + 1013904223U;
        positions[i] += *random >> 31 ? 1 : -1;
    }
}

int main(int argc, char **argv)
{
    int rank = 0, ranks = 0, positions[PARTICLES] = {0};
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    int *const record = calloc((size_t)ranks * MOST_TRACERS, sizeof *record);
    int *const counts = calloc((size_t)ranks, sizeof *counts);
    int *const displs = calloc((size_t)ranks + 1, sizeof *displs);
    for (int i = 0; i < ranks; i++) {
        counts[i] = tracers_of(i);
        displs[i + 1] = displs[i] + counts[i];
    }

    unsigned random = (unsigned)rank, checksum = 0;
    MPI_Barrier(MPI_COMM_WORLD);
    const double start = MPI_Wtime();
    for (int step = 0; step < STEPS; step++) {
        move(positions, &random);
        MPI_Gatherv(positions, tracers_of(rank), MPI_INT, record, counts, displs, MPI_INT, ROOT,
                    MPI_COMM_WORLD);
        for (int i = 0; rank == ROOT && i < displs[ranks]; i++)
            checksum = checksum * 31 + (unsigned)record[i];
    }
    if (rank == ROOT)
        printf("%d ranks, %d steps, checksum %08x\nthe loop took %.3f s\n", ranks, STEPS, checksum,
               MPI_Wtime() - start);
    free(record);
    free(counts);
    free(displs);
    return MPI_Finalize();
}
