/* Gathers until it is killed. Rank 4 says who it is once all ranks have set up. */
#include "ranks.h"

#include <stdio.h>
#include <unistd.h>

int main(int argc, char **argv)
{
    int rank = 0;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    for (long call = 0; gather_ranks(MPI_COMM_WORLD) == 0; call++)
        if (call == 300 && rank == 4) {
            printf("victim %ld\n", (long)getpid());
            fflush(stdout);
        }
    return 1;
}
