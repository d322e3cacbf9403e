/* By its argument: changes directory; gathers too much, under the fatal handler or another; or has
 * rank 1 come late, when the file `go` exists. */
#include "ranks.h"

#include <string.h>
#include <unistd.h>

int main(int argc, char **argv)
{
    int rank = 0, wrong = 0, all[4] = {0}, own[3] = {0};
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    if (!strcmp(argv[1], "chdir"))
        wrong = chdir("/");
    while (!strcmp(argv[1], "late") && rank == 1 && access("go", F_OK) != 0)
        usleep(100000);
    if (!strcmp(argv[1], "handled"))
        MPI_Comm_set_errhandler(MPI_COMM_WORLD, MPI_ERRORS_RETURN);
    if (!strcmp(argv[1], "handled") || !strcmp(argv[1], "fatal"))
        wrong = !MPI_Gatherv(own, rank == 3 ? 3 : 1, MPI_INT, all, (int[]){1, 1, 1, 1},
                             (int[]){0, 1, 2, 3}, MPI_INT, 1, MPI_COMM_WORLD) &&
                rank == 1;
    wrong |= gather_ranks(MPI_COMM_WORLD);
    for (int words = 0; words < 2; words++) /* what a greeting must not be taken for */
        MPI_Allreduce(MPI_IN_PLACE, (long[12]){0}, 12, MPI_LONG, MPI_MAX, MPI_COMM_WORLD);
    return MPI_Finalize() || wrong;
}
