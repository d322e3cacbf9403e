/* A plain MPI program that knows nothing of treev. In each round, rank 0 deals out numbers with
 * MPI_Scatterv, every rank scrambles its batch, and MPI_Gatherv brings them back. The batches
 * differ in size between ranks and between rounds. The arguments are the number of rounds, and the
 * numbers in the largest batch. Prints a checksum of the numbers, and the time of the loop. */
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>

enum { ROOT = 0, SIZES = 128 };

static long largest_batch = SIZES;

static int batch_size(long round, int rank)
{
    return (int)((round * 37 + rank * 53L) % (SIZES + 1) * largest_batch / SIZES);
}

int main(int argc, char **argv)
{
    int rank = 0, ranks = 0;
    MPI_Comm world = MPI_COMM_WORLD;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(world, &rank);
    MPI_Comm_size(world, &ranks);
    const long rounds = argc > 1 ? strtol(argv[1], NULL, 10) : 10000;
    if (argc > 2)
        largest_batch = strtol(argv[2], NULL, 10);
    unsigned *const numbers = calloc((size_t)ranks * largest_batch, sizeof *numbers);
    int *const counts = calloc((size_t)ranks, sizeof *counts);
    int *const displs = calloc((size_t)ranks + 1, sizeof *displs);
    unsigned *const batch = calloc(largest_batch, sizeof *batch);
    unsigned checksum = 0;

    MPI_Barrier(world);
    const double start = MPI_Wtime();
    for (long round = 0; round < rounds; round++) {
        const int count = batch_size(round, rank);
        for (int i = 0; rank == ROOT && i < ranks; i++) {
            counts[i] = batch_size(round, i);
            displs[i + 1] = displs[i] + counts[i];
        }
        MPI_Scatterv(numbers, counts, displs, MPI_UNSIGNED, batch, count, MPI_UNSIGNED, ROOT,
                     world);
        for (int i = 0; i < count; i++)
            batch[i] = batch[i] * 1664525U + (unsigned)(rank + i);
        MPI_Gatherv(batch, count, MPI_UNSIGNED, numbers, counts, displs, MPI_UNSIGNED, ROOT, world);
    }
    const double seconds = MPI_Wtime() - start;

    for (long i = 0; i < ranks * largest_batch; i++)
        checksum = checksum * 31 + numbers[i];
    if (rank == ROOT)
        printf("checksum %08x seconds %.3f\n", checksum, seconds);
    free(batch);
    free(numbers);
    free(counts);
    free(displs);
    return MPI_Finalize();
}
