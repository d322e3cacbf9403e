/* Thousands of calls, once more than there are tags, while one rank after another lags behind.
 * Where there is shared memory, all six operations take turns. */
#include "support.h"

#include <unistd.h>

/* Now and then a block passes in fragments. */
static int mostly_few_ints(int rank, int salt)
{
    return few_ints(rank, salt) * (salt < 3000 && (salt + rank) % 37 == 0 ? 2000 : 1);
}

int main(void)
{
    start_test();
    uint64_t random = test_seed(world_rank == 0);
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
            CHECK(exchange(op, comm, root, mostly_few_ints, i));
        }
        MPI_Comm_free(&comm);
    }
    finish_test();
    return 0;
}
