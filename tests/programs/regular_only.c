/* An MPI program with no irregular call. A child of it exits normally too. */
#include <mpi.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

int main(int argc, char **argv)
{
    int one = 1, ones[64];
    MPI_Init(&argc, &argv);
    if (argc > 1) {
        MPI_Gather(&one, 1, MPI_INT, ones, 1, MPI_INT, 0, MPI_COMM_WORLD);
        MPI_Allgather(&one, 1, MPI_INT, ones, 1, MPI_INT, MPI_COMM_WORLD);
    }
    if (argc > 2) /* so that the calls are a small part of the run */
        sleep(3);
    MPI_Finalize();
    if (fork() == 0) {
        /* MPICH 5 takes leave of the launcher at exit, which the child must not do. */
        for (int file = STDERR_FILENO + 1; file < 1024; file++)
            close(file);
        exit(0);
    }
    return wait(NULL) < 0;
}
