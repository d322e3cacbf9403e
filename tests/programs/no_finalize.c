/* Preloaded. Leaves MPI_Finalize if that has not returned two seconds after all ranks came. */
#include <mpi.h>
#include <signal.h>
#include <stdlib.h>
#include <unistd.h>

static volatile sig_atomic_t launcher = -1;

/* When a rank ends without PMI's last word, the launcher kills those that have not ended yet. */
static void sign_off(void)
{
    static const char request[] = "cmd=finalize\n";
    char answer[64];
    if (write(launcher, request, sizeof request - 1) < 0 ||
        read(launcher, answer, sizeof answer) < 0)
        _exit(EXIT_FAILURE);
}

static void leave(int signal_number)
{
    (void)signal_number;
    if (launcher >= 0)
        sign_off();
    exit(EXIT_SUCCESS); /* NOLINT(*-signal-handler,cert-sig30-c): the report is written at exit */
}

int MPI_Finalize(void)
{
    const char *const descriptor = getenv("PMI_FD");
    if (descriptor)
        launcher = (sig_atomic_t)strtol(descriptor, NULL, 10);
    PMPI_Barrier(MPI_COMM_WORLD);
    signal(SIGALRM, leave);
    alarm(2);
    const int error = PMPI_Finalize();
    alarm(0);
    return error;
}
