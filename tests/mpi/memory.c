/* What the library allocates, and what happens when it cannot. Needs 8 ranks. */
#include "support.h"

enum { ROOT = 3 };

static int salt_ints(int rank, int salt)
{
    return salt + rank % 3;
}

/* Fails the nth allocation of one rank. Returns false if there were fewer. */
static bool survives_failure(enum treev_op op, int victim, int nth, int ints, int *errors)
{
    MPI_Comm comm = new_comm();
    count_errors(comm);
    handler_calls = 0;
    heap.fail_in = world_rank == victim ? nth : 0;
    const struct outcome outcome = try_exchange(op, comm, ROOT, salt_ints, salt_ints, ints);
    const int mine[] = {world_rank == victim && !heap.fail_in, outcome.on_tree, handler_calls};
    int sums[3];
    heap.fail_in = 0;
    CHECK(outcome.guards_intact && handler_calls == (outcome.error_class != MPI_SUCCESS));
    CHECK(outcome.error_class == MPI_ERR_NO_MEM || (!outcome.error_class && outcome.right));
    MPI_Allreduce(mine, sums, 3, MPI_INT, MPI_SUM, comm);
    CHECK(sums[1] == world_size || (sums[0] && !sums[1] && !sums[2]));
    *errors += sums[2];
    CHECK(exchange(op, comm, ROOT, salt_ints, ints));
    MPI_Comm_free(&comm);
    CHECK(heap.blocks == 0);
    return sums[0];
}

/* Returns the number of errors raised. */
static int fail_each_allocation(struct knobs knobs, int ints)
{
    int errors = 0, failures = 0;
    force_tree(knobs);
    for (enum treev_op op = TREEV_GATHERV; op <= TREEV_SCATTERV; op++)
        for (int victim = 0; victim < world_size; victim++)
            for (int nth = 2; survives_failure(op, victim, nth, ints, &errors); nth++)
                failures++;
    CHECK(failures > 4 * world_size);
    return errors;
}

/* The first allocation is the state, without which a rank cannot even count its calls. */
static void test_no_state(void)
{
    MPI_Comm comm = new_comm();
    count_errors(comm);
    handler_calls = 0;
    heap.fail_in = 1;
    CHECK(try_exchange(TREEV_GATHERV, comm, ROOT, few_ints, few_ints, 0).error_class ==
          MPI_ERR_NO_MEM);
    CHECK(handler_calls == 1 && exchange(TREEV_GATHERV, comm, ROOT, few_ints, 0));
    MPI_Comm_free(&comm);
}

static void test_steady_state(void)
{
    MPI_Comm comm = new_comm();
    CHECK(exchange(TREEV_GATHERV, comm, ROOT, few_ints, 0));
    const long allocations = heap.allocations;
    for (int i = 0; i < 300; i++)
        CHECK(exchange(i % 2, comm, i % world_size, salt_ints, i % 3 ? i : 3000));
    CHECK(heap.allocations == allocations);

    heap.peak = heap.bytes;
    for (int ints = 1; ints < 4000000; ints *= 3)
        for (enum treev_op op = TREEV_GATHERV; op <= TREEV_SCATTERV; op++)
            CHECK(exchange(op, comm, ROOT, salt_ints, ints));
    CHECK(world_rank == ROOT || heap.peak < 1 << 20);
    MPI_Comm_free(&comm);
}

int main(void)
{
    start_test();
    for (int setting = 0; setting < SETTINGS; setting++) {
        force_setting(setting);
        test_no_state();
        test_steady_state();
        /* With the defaults all memory is taken at set-up, where the ranks can go native together.
         */
        CHECK(fail_each_allocation(knob_set(setting % 2 ? KNOB_SETS - 1 : 0),
                                   setting % 2 ? 3000 : 2046) == 0);
    }
    CHECK(fail_each_allocation((struct knobs){TREEV_AUTO, 0, TREEV_INFINITE, TREEV_INFINITE},
                               40000) > 0);
    CHECK(fail_each_allocation((struct knobs){2, 0, TREEV_INFINITE, 0}, 70000) > 0);
    CHECK(fail_each_allocation((struct knobs){2, TREEV_INFINITE, TREEV_INFINITE, 0}, 35000) > 0);
    finish_test();
    return 0;
}
