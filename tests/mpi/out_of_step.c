/* Erroneous programs that work natively. Each gets the right data or is stopped, and prints WRONG
 * otherwise. Needs 4 ranks. Arguments: the case, how many nodes to make up, and the ints in a
 * block.
 */
#include "support.h"

#include <string.h>

enum { RANKS = 4, LAST = RANKS - 1, STEPS = 300, LATE = 200, MOST_INTS = 3000 };

static int step, ints, counts[RANKS], displs[RANKS], own[MOST_INTS], all[RANKS * MOST_INTS];

static void expect(int found, int rank)
{
    if (found != value_of(rank, 0, step)) {
        printf("WRONG in step %d\n", step);
        MPI_Abort(MPI_COMM_WORLD, 3);
    }
}

static void gatherv(int root, int count)
{
    own[0] = value_of(world_rank, 0, step);
    MPI_Gatherv(own, count, MPI_INT, all, counts, displs, MPI_INT, root, MPI_COMM_WORLD);
    for (int rank = 0; world_rank == root && rank < RANKS; rank++)
        if (counts[rank])
            expect(all[displs[rank]], rank);
}

static void scatterv(int root, int count)
{
    for (int rank = 0; rank < RANKS; rank++)
        all[displs[rank]] = value_of(rank, 0, step);
    MPI_Scatterv(all, counts, displs, MPI_INT, own, count, MPI_INT, root, MPI_COMM_WORLD);
    if (count)
        expect(own[0], world_rank);
}

static void allgather(void)
{
    MPI_Allgather((int[]){value_of(world_rank, 0, step)}, 1, MPI_INT, all, 1, MPI_INT,
                  MPI_COMM_WORLD);
    expect(all[LAST], LAST);
}

static void skip(void (*call)(int root, int count), int when, int root)
{
    counts[LAST] = step == when ? 0 : ints;
    if (counts[world_rank])
        call(root, counts[world_rank]);
}

static void swap(int from)
{
    int tallies[RANKS];
    if (world_rank || step < from)
        gatherv(0, ints);
    MPI_Gather((int[]){-1}, 1, MPI_INT, tallies, 1, MPI_INT, 0, MPI_COMM_WORLD);
    if (!world_rank && step >= from)
        gatherv(0, ints);
}

/* The root alone stays away from a call in which all blocks are empty. */
static void root_skips(void (*call)(int root, int count))
{
    for (int rank = 0; rank < RANKS; rank++)
        counts[rank] = step == LATE ? 0 : ints;
    if (world_rank || step != LATE)
        call(0, counts[world_rank]);
}

/* Only the root makes a regular call without data, or only it stays away from one. */
static void skip_regular(int when, bool by_root)
{
    if (step == when && by_root == (world_rank != 0))
        MPI_Gather(own, 0, MPI_INT, all, 0, MPI_INT, 0, MPI_COMM_WORLD);
    own[0] = value_of(world_rank, 0, step);
    MPI_Gather(own, 1, MPI_INT, all, 1, MPI_INT, 0, MPI_COMM_WORLD);
    if (world_rank == 0)
        expect(all[LAST], LAST);
}

/* In each step another rank's call is refused, and it makes it again. */
static void retry(void (*call)(int root, int count))
{
    MPI_Comm_set_errhandler(MPI_COMM_WORLD, MPI_ERRORS_RETURN);
    if (world_rank == step % RANKS)
        CHECK(MPI_Scatter(all, 1, MPI_INT, own, step % 3 ? -1 : 1, MPI_INT,
                          step % 3 ? 1 - !!world_rank : -7, MPI_COMM_WORLD) != MPI_SUCCESS);
    call(0, ints);
}

static void play(const char *name)
{
#define CASE(text) if (!strcmp(name, text))
    CASE("gather-early") skip(gatherv, 0, 0);
    CASE("gather-late") skip(gatherv, LATE, 0);
    CASE("gather-rotating") skip(gatherv, LATE, step % 3);
    CASE("scatter-late") skip(scatterv, LATE, 0);
    CASE("root-skips-gather") root_skips(gatherv);
    CASE("root-skips-scatter") root_skips(scatterv);
    CASE("regular-early") skip_regular(0, false);
    CASE("regular-root-early") skip_regular(0, true);
    CASE("regular-late") skip_regular(LATE, false);
    CASE("retried-gathers") retry(gatherv);
    CASE("retried-scatters") retry(scatterv);
    CASE("swapped-early") swap(0);
    CASE("swapped-late") swap(LATE);
    CASE("then-allgathers") step ? allgather() : skip(scatterv, 0, 0);
    CASE("among-allgathers")(skip(gatherv, step, 0), allgather());
    CASE("unwanted") scatterv(0, world_rank == 2 && step >= LATE ? 0 : ints);
    CASE("unwanted-once") scatterv(0, world_rank == 2 && step == LATE ? 0 : ints);
    CASE("unstored")(counts[LAST] = step < LATE ? ints : 0, gatherv(0, ints));
    CASE("nothing-sent")(counts[LAST] = step < LATE ? ints : 0, scatterv(0, ints));
}

/* By this clock, the tree wins between nodes. */
static int64_t natives_are_slow(void)
{
    return (native_calls * 100 + step) * 1000;
}

int main(int argc, char **argv)
{
    start_test();
    CHECK(argc == 4 && world_size == RANKS);
    fake_node = world_rank % (int)strtol(argv[2], NULL, 10);
    if (strstr(argv[1], "allgathers"))
        fake_clock = natives_are_slow;
    ints = (int)strtol(argv[3], NULL, 10);
    for (int rank = 0; rank < RANKS; rank++)
        counts[rank] = ints, displs[rank] = rank * ints;
    /* Unwanted blocks go on until the tree's tags have all been used. */
    const int steps = strcmp(argv[1], "unwanted") != 0 || ints > 1 ? STEPS : 25000;
    for (step = 0; step < steps; step++)
        play(argv[1]);
    MPI_Barrier(MPI_COMM_WORLD);
    finish_test();
    return 0;
}
