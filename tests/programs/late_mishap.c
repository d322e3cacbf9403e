/* Preloaded. Once the MPI itself is set up, each rank runs the shell command in MISHAP. */
#include <mpi.h>
#include <stdlib.h>

int MPI_Init(int *argc, char ***argv)
{
    const int error = PMPI_Init(argc, argv);
    const char *const command = getenv("MISHAP");
    PMPI_Barrier(MPI_COMM_WORLD);
    unsetenv("LD_PRELOAD");
    if (!command || system(command) != 0) /* NOLINT(cert-env33-c) */
        abort();
    PMPI_Barrier(MPI_COMM_WORLD);
    return error;
}
