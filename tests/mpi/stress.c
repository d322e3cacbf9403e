/* Thousands of calls, once more than there are tags, while one rank after another lags behind.
 * Where there is shared memory, all six operations take turns. */
#include "support.h"

#include <unistd.h>

/* Now and then a block passes in fragments. */
static int mostly_few_ints(int rank, int salt)
{
    return few_ints(rank, salt) * (salt < 3000 && (salt + rank) % 37 == 0 ? 2000 : 1);
}

static int scale;

/* From half the scale up to it, and in some phases empty or tiny now and then. */
static int scaled_ints(int rank, int salt)
{
    uint64_t random = (uint64_t)salt * 64 + (uint64_t)rank;
    draw(&random, 2);
    return scale % 2 && !draw(&random, 4) ? draw(&random, 3) : scale / 2 + draw(&random, scale / 2);
}

/* Streams that fill the lanes' rings, before and after those have grown, while readers are held up
 * in mid-copy by having too few cores. */
static void test_full_rings(uint64_t random)
{
    static const int scales[] = {8, 71, 520, 2500, 2501, 6000, 8191, 9000, 40001};
    for (int round = 0; round < 24; round++) {
        force_setting(round % 2 * 2);
        MPI_Comm comm = new_comm();
        for (int phase = 0, salt = 0; phase < 8; phase++) {
            const int op = draw(&random, 2), root = draw(&random, world_size),
                      turn = draw(&random, 2);
            scale = scales[draw(&random, LENGTH(scales))];
            for (int i = 0; i < 100; i++)
                CHECK(exchange(op, comm, (root + i * turn) % world_size, scaled_ints, salt++));
        }
        MPI_Comm_free(&comm);
    }
}

int main(void)
{
    start_test();
    uint64_t random = test_seed(world_rank == 0);
    test_full_rings(random);
    for (int knobs = 0; knobs < SETTINGS + 3; knobs++) {
        force_setting(knobs);
        if (knobs >= SETTINGS)
            force_tree(knob_set(knobs - SETTINGS + 1));
        MPI_Comm comm = new_comm();
        for (int i = 0, root = 0, op = 0; i < (knobs == 2 ? 39000 : 3000); i++) {
            /* Long runs of one kind let a root run ahead; short ones confuse calls. */
            if (draw(&random, i / 500 % 2 ? 2 : 200) == 0) {
                root = draw(&random, world_size);
                op = draw(&random,
                          knobs < SETTINGS && knobs % 2 == 0 ? TREEV_COLLECT : TREEV_ALLGATHERV);
            }
            if (i % 100 == 0 && i < 3000 && world_rank == i / 100 % world_size)
                usleep(10000);
            /* In a regular call a block is one element with a gap, and the largest are left to the
             * MPI. */
            CHECK(exchange(op, comm, root, mostly_few_ints, i) ||
                  (op == TREEV_ALLGATHER && mostly_few_ints(0, i) > 30000) ||
                  (op == TREEV_SCATTER && mostly_few_ints(0, i) > 4096));
        }
        MPI_Comm_free(&comm);
    }
    finish_test();
    return 0;
}
