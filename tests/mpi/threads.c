/* The process's very first calls, made at once by several threads. */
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
        pthread_barrier_wait(&together);
        for (int i = 0; i < 20; i++)
            CHECK(exchange(i % ops, mine[round], i % world_size, few_ints, i + round));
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
        comms[i / ROUNDS][i % ROUNDS] = new_comm();
    for (int i = 0; i < THREADS; i++)
        CHECK(pthread_create(&threads[i], NULL, work, comms[i]) == 0);
    for (int i = 0; i < THREADS; i++)
        pthread_join(threads[i], NULL);
    CHECK(heap.blocks == 0);
    finish_test();
    return 0;
}
