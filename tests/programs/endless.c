/* Gathers and scatters until it is killed or a byte is wrong. Its argument is the size of the
 * scatter's blocks. Rank 4 says who it is once all ranks have set up, and then counts. */
#include "ranks.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

int main(int argc, char **argv)
{
    const int bytes = (int)strtol(argv[1], NULL, 10);
    char *const all = malloc((size_t)bytes * (MOST_RANKS + 1));
    char *const own = all + (size_t)bytes * MOST_RANKS;
    int rank = 0, size = 0, wrong = 0;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &size);
    for (long step = 1; !wrong; step++) {
        memset(all, (char)step, (size_t)bytes * (size_t)(rank ? 1 : size));
        MPI_Scatter(all, bytes, MPI_CHAR, own, bytes, MPI_CHAR, 0, MPI_COMM_WORLD);
        wrong = gather_ranks(MPI_COMM_WORLD) || memcmp(own, all, (size_t)bytes) != 0;
        if (step % 150 == 0 && rank == 4) {
            printf("victim %ld\n", (long)getpid());
            fflush(stdout);
        }
    }
    free(all);
    return puts("wrong") + MPI_Abort(MPI_COMM_WORLD, 1);
}
