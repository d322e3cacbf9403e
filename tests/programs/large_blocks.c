/* Scatters large blocks, changes them, and gathers them again, for 20 steps; returns 1 if a value
 * is wrong. The argument says what happens in step 10: `seccomp` has a filter forbid the last
 * rank's single copies, and `undumpable` closes the root to other processes. With `endless` there
 * is no last step, and rank 1 says who it is. */
#include <errno.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <mpi.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { INTS = 70000, STEPS = 20, EVENT = 10 };

static int forbid_single_copies(void)
{
    struct sock_filter rules[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_process_vm_readv, 2, 0),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_process_vm_writev, 1, 0),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | ENOSYS)};
    const struct sock_fprog filter = {sizeof rules / sizeof *rules, rules};
    return prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) ||
           prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &filter);
}

static int bring_about(const char *event, int rank, int size)
{
    if (!strcmp(event, "seccomp") && rank == size - 1)
        return forbid_single_copies();
    if (!strcmp(event, "undumpable") && rank == 0)
        return prctl(PR_SET_DUMPABLE, 0);
    if (!strcmp(event, "endless") && rank == 1)
        return printf("victim %ld\n", (long)getpid()) < 0 || fflush(stdout);
    return 0;
}

/* The buffers are new, so that valgrind has to see them being filled. */
static int take_step(int step, int rank, int size)
{
    int *const all = malloc(sizeof(int) * INTS * size), *const own = malloc(sizeof(int) * INTS);
    int *const back = malloc(sizeof(int) * INTS * size), wrong = 0;
    for (int i = 0; rank == 0 && i < INTS * size; i++)
        all[i] = step + i;
    MPI_Scatter(all, INTS, MPI_INT, own, INTS, MPI_INT, 0, MPI_COMM_WORLD);
    for (int i = 0; i < INTS; i++)
        own[i] = -own[i];
    MPI_Gather(own, INTS, MPI_INT, back, INTS, MPI_INT, 0, MPI_COMM_WORLD);
    for (int i = 0; rank == 0 && !wrong && i < INTS * size; i++)
        if (back[i] != -step - i)
            wrong = puts("wrong");
    free(all), free(own), free(back);
    return wrong;
}

int main(int argc, char **argv)
{
    int rank = 0, size = 0, wrong = 0;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &size);
    for (int step = 0; step < STEPS || !strcmp(argv[1], "endless"); step++) {
        if (step == EVENT)
            wrong |= bring_about(argv[1], rank, size);
        wrong |= take_step(step, rank, size);
    }
    return MPI_Finalize() || wrong;
}
