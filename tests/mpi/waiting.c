/* How a rank waits, by a clock that runs fast. Needs 2 ranks. Rank 0 is late by the first
 * argument's seconds for the call that the second numbers. The third is the cores. Rank 1 prints
 * how often it gave its own away. */
#include "base/nanoseconds.h"
#include "support.h"

#include <time.h>
#include <unistd.h>

enum { SPEED = 1000 };

static int64_t fast_clock(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return SPEED * (now.tv_sec % 1000000 * (int64_t)TREEV_SECOND + now.tv_nsec);
}

static int one_int(int rank, int salt)
{
    (void)rank, (void)salt;
    return 1;
}

int main(int argc, char **argv)
{
    start_test();
    CHECK(argc == 4 && world_size == 2);
    pretend_cores((int)strtol(argv[3], NULL, 10));
    for (int call = 1; call <= 20; call++) {
        const bool is_late = call == strtol(argv[2], NULL, 10);
        MPI_Barrier(MPI_COMM_WORLD);
        fake_clock = is_late ? fast_clock : NULL;
        if (is_late && world_rank == 0)
            usleep((useconds_t)strtol(argv[1], NULL, 10) * (1000000 / SPEED));
        CHECK(exchange(TREEV_SCATTERV, MPI_COMM_WORLD, 0, one_int, call) == (call > 6));
    }
    if (world_rank == 1)
        printf("%ld\n", yields);
    finish_test();
    return 0;
}
