/* Gathers on a communicator with ranks of another world, which this job spawns without treev. With
 * the argument `connect`, the two worlds meet again through a port. */
#include "ranks.h"

#include <string.h>

static void connect_again(MPI_Comm *others, int is_child)
{
    char port[MPI_MAX_PORT_NAME] = "";
    int rank = 0;
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    if (!is_child && rank == 0)
        MPI_Open_port(MPI_INFO_NULL, port);
    MPI_Bcast(port, sizeof port, MPI_CHAR, is_child ? 0 : rank ? MPI_PROC_NULL : MPI_ROOT, *others);
    MPI_Comm_disconnect(others);
    (is_child ? MPI_Comm_connect : MPI_Comm_accept)(port, MPI_INFO_NULL, 0, MPI_COMM_WORLD, others);
}

int main(int argc, char **argv)
{
    MPI_Comm others = MPI_COMM_NULL, both = MPI_COMM_NULL;
    int wrong = 0;
    MPI_Init(&argc, &argv);
    MPI_Comm_get_parent(&others);
    const int is_child = others != MPI_COMM_NULL;
    if (!is_child)
        MPI_Comm_spawn(argv[0], argv + 1, 2, MPI_INFO_NULL, 0, MPI_COMM_WORLD, &others,
                       MPI_ERRCODES_IGNORE);
    if (!strcmp(argv[1], "connect"))
        connect_again(&others, is_child);
    MPI_Intercomm_merge(others, is_child, &both);
    for (int i = 0; i < 300; i++)
        wrong |= gather_ranks(both) | gather_ranks(MPI_COMM_WORLD);
    MPI_Comm_free(&both);
    MPI_Comm_disconnect(&others);
    return MPI_Finalize() || wrong;
}
