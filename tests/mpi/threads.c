/* The process's very first calls, made at once by several threads. Open MPI then lets only
 * MPI_COMM_WORLD be set up. */
#include "support.h"

#include <pthread.h>

enum { THREADS = 4, ROUNDS = 5 };

static pthread_barrier_t together;
static MPI_Comm comms[THREADS][ROUNDS];

static void *work(void *row)
{
    MPI_Comm *const mine = row;
    const int ops = getenv("TREEV_SHARED_BYTES") ? TREEV_ALLGATHERV : TREEV_COLLECT;
    for (int round = 0; round < ROUNDS; round++) {
        const bool is_world = mine[round] == MPI_COMM_WORLD;
        pthread_barrier_wait(&together);
        for (int i = 0; i < 20; i++)
            CHECK(exchange(i % ops, mine[round], i % world_size, few_ints, i + round) ==
                  (is_world || !treev_mpi_is("Open MPI")));
        if (!is_world)
            MPI_Comm_free(&mine[round]);
    }
    return NULL;
}

int main(void)
{
    pthread_t threads[THREADS];
    int provided = 0;
    MPI_Init_thread(NULL, NULL, MPI_THREAD_MULTIPLE, &provided);
    MPI_Comm_size(MPI_COMM_WORLD, &world_size);
    CHECK(provided == MPI_THREAD_MULTIPLE);
    pthread_barrier_init(&together, NULL, THREADS);
    for (int i = 0; i < THREADS * ROUNDS; i++)
        comms[i / ROUNDS][i % ROUNDS] = i ? new_comm() : MPI_COMM_WORLD;
    for (int i = 0; i < THREADS; i++)
        CHECK(pthread_create(&threads[i], NULL, work, comms[i]) == 0);
    for (int i = 0; i < THREADS; i++)
        pthread_join(threads[i], NULL);
    finish_test();
    CHECK(heap.blocks == 0 || treev_mpi_is("Open MPI")); /* which keeps the world's attributes */
    return 0;
}
