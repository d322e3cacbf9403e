/* Programs that work natively and take a library at its word. The argument names one. */
#include "ranks.h"

#include <fcntl.h>
#include <fenv.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <ucontext.h>
#include <unistd.h>

static int rank, wrong, reads_unset;

static void gather_a_while(void)
{
    for (int i = 0; i < 300; i++)
        wrong |= gather_ranks(MPI_COMM_WORLD);
}

static void tiny_stack(void)
{
    enum { GUARD = 1 << 16, STACK = 1 << 14 };
    static ucontext_t caller, fibre;
    char *const memory =
        mmap(NULL, GUARD + STACK, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    mprotect(memory, GUARD, PROT_NONE);
    getcontext(&fibre);
    fibre.uc_stack.ss_sp = memory + GUARD;
    fibre.uc_stack.ss_size = STACK;
    fibre.uc_link = &caller;
    makecontext(&fibre, gather_a_while, 0);
    swapcontext(&caller, &fibre);
}

static void make_comms(int count, int gathering)
{
    for (int made = 0; made < count; made++) {
        MPI_Comm comm = MPI_COMM_NULL;
        MPI_Comm_dup(MPI_COMM_WORLD, &comm);
        for (int call = 0; made < gathering && call < 2; call++)
            wrong |= gather_ranks(comm);
    }
}

/* 24 below MPICH's limit. */
static void crowded(void)
{
    make_comms(2045 - 24, 600);
}

static void many_gathering(void)
{
    make_comms(600, 600);
}

static void copying(void)
{
    MPI_Comm copy = MPI_COMM_NULL;
    MPI_Request request = MPI_REQUEST_NULL;
    usleep(rank ? 0 : 50000);
    MPI_Comm_idup(MPI_COMM_WORLD, &copy, &request);
    for (int i = 0, done = 0; rank % 2 && i < 100; i++, usleep(1000))
        MPI_Test(&request, &done, MPI_STATUS_IGNORE);
    wrong |= gather_ranks(MPI_COMM_WORLD);
    MPI_Wait(&request, MPI_STATUS_IGNORE); /* NOLINT(*MPI-Checker) */
    wrong |= gather_ranks(copy);
}

static void *copy_world(void *copy)
{
    MPI_Comm_dup(MPI_COMM_WORLD, copy);
    return NULL;
}

static void copying_thread(void)
{
    MPI_Comm comm = MPI_COMM_NULL, copy = MPI_COMM_NULL;
    pthread_t thread;
    copy_world(&comm);
    const int is_early = rank == 3;
    if (is_early)
        pthread_create(&thread, NULL, copy_world, &copy), usleep(200000);
    wrong |= gather_ranks(comm);
    if (!is_early)
        pthread_create(&thread, NULL, copy_world, &copy);
    pthread_join(thread, NULL);
}

static void out_of_files(void)
{
    MPI_Barrier(MPI_COMM_WORLD);
    if (rank == 3)
        setrlimit(RLIMIT_NOFILE, &(struct rlimit){128, 128});
    while (rank == 3 && open("/dev/null", O_RDONLY) >= 0)
        continue;
    gather_a_while();
}

/* Erroneous: a rank with an empty block stays away. */
static void absent(void)
{
    int counts[4] = {1, 1, 1, 1}, all[4];
    for (int step = 0; step < 300; step++) {
        counts[2] = step < 5;
        if (counts[rank])
            MPI_Gatherv(&rank, 1, MPI_INT, all, counts, (int[]){0, 1, 2, 3}, MPI_INT, 0,
                        MPI_COMM_WORLD);
        MPI_Allreduce(MPI_IN_PLACE, &wrong, 1, MPI_INT, MPI_MAX, MPI_COMM_WORLD);
    }
}

/* Erroneous: the root gathers only after a message that rank 1 sends after its call. */
static void too_eager(void)
{
    if (rank == 0)
        MPI_Recv(NULL, 0, MPI_INT, 1, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    wrong |= gather_ranks(MPI_COMM_WORLD);
    if (rank == 1)
        MPI_Send(NULL, 0, MPI_INT, 0, 0, MPI_COMM_WORLD);
}

/* Erroneous: the others listen for the end from the start, and the root joins them only then. */
static void stop_signal(void)
{
    MPI_Request request = MPI_REQUEST_NULL;
    int stop = 0;
    if (rank == 0)
        gather_a_while();
    MPI_Ibcast(&stop, 1, MPI_INT, 0, MPI_COMM_WORLD, &request);
    if (rank != 0)
        gather_a_while();
    MPI_Wait(&request, MPI_STATUS_IGNORE);
}

/* Erroneous: in the end the last rank has a count of 0, and still passes one element. */
static void late_dummy_element(void)
{
    const int displs[4] = {0, 1, 2, 3};
    const char *const mode = getenv("TREEV_MODE");
    const int is_forced = mode && strcmp(mode, "tree") == 0;
    for (int step = 0; step < 3300; step++) {
        const int counts[4] = {1, 1, 1, step < 3000}, own = step + rank;
        int all[5] = {0}, at_root[4] = {0};
        MPI_Allgatherv(&own, 1, MPI_INT, all, counts, displs, MPI_INT, MPI_COMM_WORLD);
        /* MPICH's own gather would leave the extra message behind, and may hang on it at exit. */
        MPI_Gatherv(&own, is_forced ? 1 : counts[rank], MPI_INT, at_root, counts, displs, MPI_INT,
                    0, MPI_COMM_WORLD);
        for (int i = 0; i < 3 + counts[3]; i++)
            wrong |= all[i] != step + i || (rank == 0 && at_root[i] != step + i);
    }
}

/* For valgrind: what was never set passes through the places that later hold what was. */
static void unset_then_set(void)
{
    const int ones[] = {1, 1}, places[] = {0, 1};
    int *const unset = malloc(sizeof *unset), all[2], got = 0;
    for (int i = 0; i < 200; i++)
        MPI_Gatherv(unset, 1, MPI_INT, all, ones, places, MPI_INT, 0, MPI_COMM_WORLD);
    for (int i = 0; i < 200; i++) {
        MPI_Scatterv(places, ones, places, MPI_INT, &got, 1, MPI_INT, 0, MPI_COMM_WORLD);
        if (got != rank)
            wrong = puts("wrong");
    }
    for (int i = 0; i < 400; i++) {
        MPI_Allgather(i < 200 && rank == i % 2 ? unset : &rank, 1, MPI_INT, all, 1, MPI_INT,
                      MPI_COMM_WORLD);
        if (i >= 200 && (all[0] != 0 || all[1] != 1))
            wrong = puts("wrong");
    }
    if (reads_unset && *unset == 12345) /* NOLINT(*UndefinedBinaryOperatorResult) */
        puts("by chance");
    free(unset);
}

static void float_flags(void)
{
    feclearexcept(FE_ALL_EXCEPT);
    gather_a_while();
    wrong |= fetestexcept(FE_ALL_EXCEPT);
}

int main(int argc, char **argv)
{
    int threads = 0, ran = 0;
    MPI_Init_thread(&argc, &argv,
                    strstr(argv[1], "thread") ? MPI_THREAD_MULTIPLE : MPI_THREAD_SINGLE, &threads);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    reads_unset = argc > 2;
#define CASE(name) (ran |= !strcmp(argv[1], #name) && (name(), 1))
    CASE(tiny_stack), CASE(crowded), CASE(copying), CASE(copying_thread), CASE(out_of_files);
    CASE(absent), CASE(unset_then_set), CASE(float_flags), CASE(many_gathering);
    CASE(late_dummy_element), CASE(too_eager), CASE(stop_signal);
    return MPI_Finalize() || wrong || !ran;
}
