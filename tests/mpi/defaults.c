/* What is promised of one node with default settings. Needs 6 ranks. */
#include "comm/state.h"
#include "support.h"

enum { RANKS = 6, PATIENCE = 512 / (RANKS - 1) };

static int salt_ints(int rank, int salt)
{
    (void)rank;
    return salt;
}

/* Whatever the mix: here an all-gather comes just before the other calls would have been enough. */
static void test_world_is_set_up_once(void)
{
    int call = 1;
    while (!exchange(call % 7 ? call % 4 : TREEV_ALLGATHER, MPI_COMM_WORLD, 0, few_ints, call))
        CHECK(++call < 64);
    const long before = reductions;
    for (call = 0; call < 3000; call++)
        CHECK(exchange(call % TREEV_COLLECT, MPI_COMM_WORLD, call % RANKS, few_ints, call));
    CHECK(reductions == before);
}

/* Returns how many were native. */
static int live_for(int calls)
{
    MPI_Comm comm = new_comm();
    int native = 0;
    for (int call = 0; call < calls; call++)
        native += !exchange(TREEV_GATHERV, comm, 0, few_ints, call);
    MPI_Comm_free(&comm);
    return native;
}

static int64_t ticking(void)
{
    return (native_calls + reductions) * 1000;
}

/* By this clock a set-up takes as long as one native call. */
static void test_brief_communicators(void)
{
    const long before = reductions;
    fake_clock = ticking;
    CHECK(live_for(PATIENCE) == PATIENCE && reductions == before);
    CHECK(live_for(PATIENCE + 1) == PATIENCE && treev_process.wasted_set_ups == 1);
    CHECK(live_for(3 * PATIENCE) == 3 * PATIENCE);
    CHECK(live_for(3000) < 8 * PATIENCE && treev_process.wasted_set_ups == 0);
    CHECK(live_for(3000) == PATIENCE);
    fake_clock = NULL;
}

/* Returns how many blocks were messages. The root's type or the others' has a gap after each int.
 */
static long messages_in(bool gathers, int ints, int root_stride, int own_stride)
{
    int *const own = new_ints(2L * ints), *const all = new_ints(2L * ints * RANKS);
    MPI_Datatype types[] = {MPI_INT, MPI_DATATYPE_NULL};
    const long natives = native_calls;
    long messages = -direct_messages;
    MPI_Type_create_resized(MPI_INT, 0, 2 * sizeof(int), &types[1]);
    MPI_Type_commit(&types[1]);
    for (int64_t i = 0; i < (gathers ? ints : (int64_t)ints * RANKS); i++)
        *(gathers ? &own[i * own_stride] : &all[i * root_stride]) =
            (int)i + gathers * world_rank * ints;
    if (gathers)
        MPI_Gather(own, ints, types[own_stride - 1], all, ints, types[root_stride - 1], 1,
                   MPI_COMM_WORLD);
    else
        MPI_Scatter(all, ints, types[root_stride - 1], own, ints, types[own_stride - 1], 1,
                    MPI_COMM_WORLD);
    for (int64_t i = 0; i < (gathers ? (world_rank == 1) * (int64_t)ints * RANKS : ints); i++)
        CHECK(gathers ? all[i * root_stride] == i
                      : own[i * own_stride] == i + (int64_t)world_rank * ints);
    messages += direct_messages;
    MPI_Allreduce(MPI_IN_PLACE, &messages, 1, MPI_LONG, MPI_SUM, MPI_COMM_WORLD);
    CHECK(native_calls == natives);
    MPI_Type_free(&types[1]);
    free_ints(own), free_ints(all);
    return messages;
}

static bool can_copy(void)
{
    return treev_find_state(MPI_COMM_WORLD)->team->copying == TREEV_COPYING_ALLOWED;
}

/* Derived types with small elements pass the lanes at any size. The root's type is plain in a large
 * scatter, which it would otherwise hand to the MPI. */
static void test_ways_of_blocks(void)
{
    enum { FRAGMENT = TREEV_FRAGMENT_BYTES / sizeof(int), RING = TREEV_RING_BYTES / sizeof(int) };
    static const int sizes[] = {FRAGMENT, FRAGMENT + 1, RING, RING + 1, 4 * RING};
    const long allocations = heap.allocations;
    for (int i = 0; i < LENGTH(sizes); i++)
        for (int own_stride = 1; own_stride <= 2; own_stride++) {
            CHECK(messages_in(true, sizes[i], 1, own_stride) == 0);
            CHECK(messages_in(true, sizes[i], 2, own_stride) == 0);
            CHECK(messages_in(false, 4096, 2, own_stride) == 0);
            CHECK(!can_copy() || messages_in(false, sizes[i], 1, own_stride) == 0);
        }
    CHECK(heap.allocations == allocations);
}

static long direct_blocks(enum treev_op op, int ints)
{
    MPI_Comm comm = new_comm();
    long messages = -direct_messages;
    CHECK(exchange(op, comm, 0, salt_ints, ints));
    messages += direct_messages;
    MPI_Allreduce(MPI_IN_PLACE, &messages, 1, MPI_LONG, MPI_SUM, comm);
    MPI_Comm_free(&comm);
    return messages;
}

static void test_limits_of_lanes(void)
{
    struct treev_settings *const settings = treev_settings();
    settings->mode = TREEV_MODE_SIZES;
    settings->tuning.shared_bytes = 400;
    for (enum treev_op op = TREEV_GATHERV; op <= TREEV_SCATTERV; op++)
        CHECK(!direct_blocks(op, 100) && direct_blocks(op, 101) == RANKS - 1);
    settings->tuning.shared_bytes = TREEV_AUTO;
    settings->mode = TREEV_MODE_AUTO;
}

static void test_given_threshold(void)
{
    MPI_Comm comm = new_comm();
    treev_settings()->tuning.max_bytes = 40;
    treev_process.wasted_set_ups = 0;
    for (int phase = 0; phase < 3; phase++)
        for (int call = 0; call < 2200; call++) {
            const bool on_tree = exchange(TREEV_GATHERV, comm, 0, salt_ints, 10 + phase % 2);
            CHECK(call <= 2048 || on_tree == !(phase % 2));
        }
    treev_settings()->tuning.max_bytes = TREEV_AUTO;
    MPI_Comm_free(&comm);
}

/* The general path would ask MPI about a type that it has forgotten. */
static void test_types_take_turns(void)
{
    MPI_Datatype types[] = {MPI_INT, MPI_DOUBLE, MPI_CHAR, MPI_LONG, MPI_FLOAT};
    const struct treev_known_types *const known = &treev_find_state(MPI_COMM_WORLD)->types;
    double own = 0, all[RANKS];
    for (int i = 0; i < LENGTH(types); i++)
        MPI_Gather(&own, 1, types[i], all, 1, types[i], 0, MPI_COMM_WORLD);
    for (int i = 0; i < LENGTH(types); i++)
        CHECK(treev_known_size(known, types[i]));
}

int main(void)
{
    start_test();
    CHECK(world_size == RANKS);
    test_world_is_set_up_once();
    test_types_take_turns();
    test_brief_communicators();
    test_ways_of_blocks();
    test_limits_of_lanes();
    test_given_threshold();
    finish_test();
    return 0;
}
