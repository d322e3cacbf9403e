/* Legal programs that are hard on a library which takes their calls. The argument names one. */
#include "ranks.h"

#include <pthread.h>
#include <stdatomic.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

enum { STEPS = 600 };

static int rank, size;
static atomic_int wrong;

/* Every thread's stack has to hold this. */
_Thread_local char thread_data[250 * 1024];

static void gather_a_while(MPI_Comm comm)
{
    for (int step = 0; step < STEPS; step++)
        wrong |= gather_ranks(comm);
}

static void world(void)
{
    gather_a_while(MPI_COMM_WORLD);
}

static void run_thread(void *(*function)(void *), void *argument, size_t stack_bytes)
{
    pthread_attr_t attributes;
    pthread_t thread;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, stack_bytes + sizeof thread_data);
    pthread_attr_setguardsize(&attributes, 1 << 20);
    wrong |= pthread_create(&thread, &attributes, function, argument) || pthread_join(thread, NULL);
}

#ifdef WITH_MPIX
static void *act_as_rank(void *comm)
{
    MPIX_Threadcomm_start(*(MPI_Comm *)comm);
    gather_a_while(*(MPI_Comm *)comm);
    MPIX_Threadcomm_finish(*(MPI_Comm *)comm);
    return NULL;
}

static void threads_as_ranks(void)
{
    MPI_Comm comm = MPI_COMM_NULL;
    pthread_t other;
    MPIX_Threadcomm_init(MPI_COMM_WORLD, 2, &comm);
    pthread_create(&other, NULL, act_as_rank, &comm);
    act_as_rank(&comm);
    pthread_join(other, NULL);
    MPIX_Threadcomm_free(&comm);
}

/* Rank 0 takes part without a stream. */
static void threads_with_streams(void)
{
    MPIX_Stream stream = MPIX_STREAM_NULL;
    MPI_Comm comm = MPI_COMM_NULL;
    if (rank)
        MPIX_Stream_create(MPI_INFO_NULL, &stream);
    MPIX_Stream_comm_create(MPI_COMM_WORLD, stream, &comm);
    gather_a_while(comm);
    MPI_Comm_free(&comm);
    if (rank)
        MPIX_Stream_free(&stream);
    world();
}
#endif

/* With a fatal handler, after the program has taken every context id that MPICH has. */
static void no_context(void)
{
    MPI_Comm comm = MPI_COMM_NULL;
    MPI_Comm_set_errhandler(MPI_COMM_WORLD, MPI_ERRORS_RETURN);
    for (int made = 0; made < 3000 && MPI_Comm_dup(MPI_COMM_WORLD, &comm) == MPI_SUCCESS; made++)
        continue;
    MPI_Comm_set_errhandler(MPI_COMM_WORLD, MPI_ERRORS_ARE_FATAL);
    world();
}

/* Two ints in a type without gaps, and then in one with a gap. */
static void *gather_pairs(void *unused)
{
    for (int stride = 1; stride <= 2; stride++) {
        int own[3] = {rank, rank, rank}, all[2 * MOST_RANKS];
        MPI_Datatype pair = MPI_DATATYPE_NULL;
        MPI_Type_vector(2, 1, stride, MPI_INT, &pair);
        MPI_Type_commit(&pair);
        MPI_Gather(own, 1, pair, all, 2, MPI_INT, 0, MPI_COMM_WORLD);
        for (int i = 0; rank == 0 && i < 2 * size; i++)
            wrong |= all[i] != i / 2;
        MPI_Type_free(&pair);
    }
    return unused;
}

static void small_stack(void)
{
    world();
    run_thread(gather_pairs, NULL, 1 << 16);
}

/* The last rank's blocks are empty, by a count of 1 of a type without data. */
static void empty_type(void)
{
    MPI_Datatype nothing = MPI_DATATYPE_NULL;
    int counts[MOST_RANKS], displs[MOST_RANKS], all[MOST_RANKS];
    MPI_Type_contiguous(0, MPI_INT, &nothing);
    MPI_Type_commit(&nothing);
    for (int i = 0; i < size; i++)
        counts[i] = i < size - 1, displs[i] = i;
    for (int step = 0; step < STEPS; step++) {
        const int own = step + rank;
        MPI_Datatype type = counts[rank] ? MPI_INT : nothing;
        MPI_Gatherv(&own, 1, type, all, counts, displs, MPI_INT, 0, MPI_COMM_WORLD);
        wrong |= rank == 0 && all[size - 2] != step + size - 2;
    }
    MPI_Type_free(&nothing);
}

/* Communicators whose ranks lie all over the world's. */
static void shuffled(void)
{
    const int keys[] = {-rank, rank * 5 % 7, rank % 2};
    for (size_t i = 0; i < sizeof keys / sizeof *keys; i++) {
        MPI_Comm comm = MPI_COMM_NULL;
        MPI_Comm_split(MPI_COMM_WORLD, rank % 3 == 1, keys[i], &comm);
        gather_a_while(comm);
        MPI_Comm_free(&comm);
    }
}

static double now(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

/* Rank 0 is the last to come to every call, so it never waits. In one step it asks rank 2 for a
 * synchronous send, which has to end within a few more. */
static void starved(void)
{
    enum { ASKING_STEP = 40, LAST_STEP = 140, FEW_STEPS = 20 };
    MPI_Comm pair = MPI_COMM_NULL;
    MPI_Request request = MPI_REQUEST_NULL;
    double ends[LAST_STEP] = {0}, answered = 0;
    MPI_Comm_split(MPI_COMM_WORLD, rank < 2, 0, &pair);
    MPI_Irecv(NULL, 0, MPI_INT, rank == 0 ? 2 : MPI_PROC_NULL, 0, MPI_COMM_WORLD, &request);
    gather_a_while(pair);
    for (int step = 0; rank < 2 && step < LAST_STEP; step++) {
        if (rank == 0 && step == ASKING_STEP)
            MPI_Send(NULL, 0, MPI_INT, 2, 0, MPI_COMM_WORLD);
        usleep(rank ? 0 : 5000);
        wrong |= gather_ranks(pair);
        ends[step] = now();
    }
    if (rank == 2) {
        MPI_Recv(NULL, 0, MPI_INT, 0, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
        MPI_Ssend(NULL, 0, MPI_INT, 0, 0, MPI_COMM_WORLD);
        answered = now();
    }
    MPI_Wait(&request, MPI_STATUS_IGNORE);
    MPI_Bcast(&answered, 1, MPI_DOUBLE, 2, MPI_COMM_WORLD);
    wrong |= rank == 0 && answered > ends[ASKING_STEP + FEW_STEPS];
    MPI_Comm_free(&pair);
}

int main(int argc, char **argv)
{
    int threads = 0, ran = 0;
    const int has_threads = strstr(argv[1], "threads") || argc > 2;
    MPI_Init_thread(&argc, &argv, has_threads ? MPI_THREAD_MULTIPLE : MPI_THREAD_SERIALIZED,
                    &threads);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &size);
#define CASE(name) (ran |= !strcmp(argv[1], #name) && (name(), 1))
#ifdef WITH_MPIX
    CASE(threads_as_ranks), CASE(threads_with_streams);
#endif
    CASE(world), CASE(no_context);
    CASE(small_stack), CASE(empty_type), CASE(shuffled), CASE(starved);
    MPI_Finalize();
    return ran ? wrong : 1;
}
