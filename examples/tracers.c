/* A plain MPI program that knows nothing of treev. Each rank moves its own particles at random.
 * After every step it tells how many are in a detector, and then where those are: to rank 0, or
 * with the argument `all` to every rank. Prints a checksum of the record, and the time of the loop.
 */
#include <mpi.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { ROOT = 0, STEPS = 3000, PARTICLES = 500, DETECTOR_SPACING = 128 };

/* Returns how many particles are in a detector now. */
static int move(int *positions, int *detected, unsigned *random)
{
    int count = 0;
    for (int i = 0; i < PARTICLES; i++) {
        *random = *random * 1664525U + 1013904223U;
        positions[i] += (int)(*random >> 28);
        if (i == 0 || positions[i] % DETECTOR_SPACING == 0)
            detected[count++] = positions[i];
    }
    return count;
}

int main(int argc, char **argv)
{
    int rank = 0, ranks = 0, positions[PARTICLES] = {0}, detected[PARTICLES];
    MPI_Comm world = MPI_COMM_WORLD;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(world, &rank);
    MPI_Comm_size(world, &ranks);
    const bool to_all = argc > 1 && !strcmp(argv[1], "all");
    int *const record = calloc((size_t)ranks * PARTICLES, sizeof *record);
    int *const counts = calloc((size_t)ranks, sizeof *counts);
    int *const displs = calloc((size_t)ranks + 1, sizeof *displs);

    unsigned random = (unsigned)rank, checksum = 0;
    MPI_Barrier(world);
    const double start = MPI_Wtime();
    for (int step = 0; step < STEPS; step++) {
        const int count = move(positions, detected, &random);
        if (to_all)
            MPI_Allgather(&count, 1, MPI_INT, counts, 1, MPI_INT, world);
        else
            MPI_Gather(&count, 1, MPI_INT, counts, 1, MPI_INT, ROOT, world);
        for (int i = 0; i < ranks; i++)
            displs[i + 1] = displs[i] + counts[i];
        if (to_all)
            MPI_Allgatherv(detected, count, MPI_INT, record, counts, displs, MPI_INT, world);
        else
            MPI_Gatherv(detected, count, MPI_INT, record, counts, displs, MPI_INT, ROOT, world);
        for (int i = 0; i < displs[ranks]; i++)
            checksum = checksum * 31 + (unsigned)record[i];
    }
    if (rank == ROOT)
        printf("checksum %08x seconds %.3f\n", checksum, MPI_Wtime() - start);
    free(record);
    free(counts);
    free(displs);
    return MPI_Finalize();
}
