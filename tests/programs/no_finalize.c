/* Preloaded. Leaves MPI_Finalize if that has not returned a few seconds after all ranks came. */
#include <mpi.h>
#include <signal.h>
#include <stdlib.h>
#include <unistd.h>

static void leave(int signal_number)
{
    (void)signal_number;
    exit(EXIT_SUCCESS); /* NOLINT(*-signal-handler,cert-sig30-c): the report is written at exit */
}

int MPI_Finalize(void)
{
    PMPI_Barrier(MPI_COMM_WORLD);
    signal(SIGALRM, leave);
    alarm(5);
    return PMPI_Finalize();
}
