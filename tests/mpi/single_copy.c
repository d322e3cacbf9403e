/* Large blocks on one node: which take a single copy, and what becomes of them when the kernel
 * refuses. Needs 5 ranks, which are made to believe that each has a core. */
#include "comm/state.h"
#include "support.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

enum { RANKS = 5, GATHERED = 128L * 1024 / sizeof(int), SCATTERED = 16L * 1024 / sizeof(int) };
enum { LARGE = 100000, SKIPPED = 77 };

/* What the library has done since the last look, on all ranks together. */
struct ways {
    long read, written, system_calls, messages, native;
};

static struct ways look(void)
{
    long sums[] = {kernel.read, kernel.written, kernel.calls, direct_messages, native_calls};
    MPI_Allreduce(MPI_IN_PLACE, sums, LENGTH(sums), MPI_LONG, MPI_SUM, MPI_COMM_WORLD);
    kernel.read = kernel.written = kernel.calls = direct_messages = native_calls = 0;
    return (struct ways){sums[0] / (long)sizeof(int), sums[1] / (long)sizeof(int), sums[2], sums[3],
                         sums[4]};
}

/* The two amounts are in ints. */
static bool took(long read, long written, long messages, long native)
{
    const struct ways ways = look();
    return ways.read == read && ways.written == written && ways.messages == messages &&
           ways.native == native;
}

static int counts[RANKS];

static int given_ints(int rank, int salt)
{
    (void)salt;
    return counts[rank];
}

static void give_all(int ints)
{
    for (int rank = 0; rank < RANKS; rank++)
        counts[rank] = ints;
}

static void run(enum treev_op op, MPI_Comm comm, int root)
{
    static int salt;
    exchange(op, comm, root, given_ints, salt++);
}

/* The ranks go on yielding, so that the test is quick on two cores. */
static MPI_Comm set_up(int cores)
{
    pretend_cores(cores);
    MPI_Comm comm = new_comm();
    CHECK(exchange(TREEV_GATHERV, comm, 0, few_ints, 0));
    treev_process.is_crowded = true;
    look();
    return comm;
}

static enum treev_copying copying_of(MPI_Comm comm)
{
    return treev_find_state(comm)->team->copying;
}

static void test_thresholds(MPI_Comm comm)
{
    for (int above = 0; above < 2; above++) {
        give_all(GATHERED + above);
        run(TREEV_GATHERV, comm, 1);
        CHECK(took(0, above * (RANKS - 1L) * counts[0], 0, 0));
        give_all(SCATTERED + above);
        run(TREEV_SCATTERV, comm, 1);
        CHECK(took(above * (RANKS - 1L) * counts[0], 0, 0, 0));
    }
}

/* Empty, small and large blocks in one call, with any root. */
static void test_mixed_calls(MPI_Comm comm, uint64_t random)
{
    static const int scales[] = {0, 3, 900, SCATTERED, GATHERED, 3 * LARGE};
    for (int call = 0; call < 150; call++) {
        const int root = draw(&random, RANKS);
        long read = 0, written = 0, senders = 0;
        for (int rank = 0; rank < RANKS; rank++) {
            const int scale = scales[draw(&random, LENGTH(scales))];
            counts[rank] = scale / 2 + draw(&random, scale + 1);
            read += rank != root && counts[rank] > SCATTERED ? counts[rank] : 0;
            written += rank != root && counts[rank] > GATHERED ? counts[rank] : 0;
            senders += rank != root && counts[rank];
        }
        run(TREEV_GATHERV, comm, root);
        run(TREEV_SCATTERV, comm, root);
        CHECK(took(read, senders > 1 ? written : 0, 0, 0));
    }
}

/* One side of a call, in which each of LARGE ints is followed by `stride` - 1 unused ones. */
struct side {
    MPI_Datatype type;
    int count, stride;
};

static void fill(int *block, int stride, int rank)
{
    for (int64_t i = 0; i < LARGE; i++)
        block[i * stride] = value_of(rank, (int)i, 0);
}

static void check(const int *block, int stride, int rank)
{
    for (int64_t i = 0; i < (int64_t)LARGE * stride; i++)
        CHECK(block[i] == (i % stride ? -1 : value_of(rank, (int)(i / stride), 0)));
}

/* A regular gather and then a scatter, both in place. */
static void there_and_back(MPI_Comm comm, struct side at_root, struct side elsewhere)
{
    enum { ROOT = 2 };
    const bool is_root = world_rank == ROOT;
    const int64_t length = (int64_t)LARGE * at_root.stride;
    int *const all = new_ints(RANKS * length), *own = new_ints(2L * LARGE);
    fill(own, elsewhere.stride, world_rank);
    fill(all + ROOT * length, at_root.stride, ROOT);
    MPI_Gather(is_root ? MPI_IN_PLACE : own, elsewhere.count, elsewhere.type, all, at_root.count,
               at_root.type, ROOT, comm);
    for (int rank = 0; is_root && rank < RANKS; rank++)
        check(all + rank * length, at_root.stride, rank);
    memset(own, -1, 2L * LARGE * sizeof *own);
    MPI_Scatter(all, at_root.count, at_root.type, is_root ? MPI_IN_PLACE : own, elsewhere.count,
                elsewhere.type, ROOT, comm);
    if (!is_root)
        check(own, elsewhere.stride, world_rank);
    free_ints(all), free_ints(own);
}

static void test_types(MPI_Comm comm)
{
    enum { MOVED = (RANKS - 1) * LARGE };
    const struct side plain = {MPI_INT, LARGE, 1};
    struct side dense = {.count = 1, .stride = 1}, spaced = {.count = LARGE, .stride = 2},
                one_element = {.count = 1, .stride = 2};
    MPI_Type_vector(LARGE / 10, 10, 10, MPI_INT, &dense.type);
    MPI_Type_create_resized(MPI_INT, 0, 2 * sizeof(int), &spaced.type);
    MPI_Type_contiguous(LARGE, spaced.type, &one_element.type);
    MPI_Type_commit(&dense.type), MPI_Type_commit(&spaced.type), MPI_Type_commit(&one_element.type);
    there_and_back(comm, plain, plain);
    CHECK(took(MOVED, MOVED, 0, 0));
    there_and_back(comm, dense, dense);
    CHECK(took(MOVED, MOVED, 0, 0));
    there_and_back(comm, plain, spaced); /* through the lanes */
    CHECK(took(0, 0, 0, 0));
    there_and_back(comm, plain, one_element); /* which cannot be cut into fragments */
    CHECK(took(0, 0, 2L * (RANKS - 1), 0));
    there_and_back(comm, spaced, plain); /* the root hands its scatter to the MPI */
    CHECK(took(0, 0, 0, RANKS));
    MPI_Type_free(&dense.type), MPI_Type_free(&spaced.type), MPI_Type_free(&one_element.type);
}

/* Blocks in reverse order are still written at once. Of two that overlap, the higher rank's wins.
 */
static void test_places(MPI_Comm comm, int step)
{
    int *const all = new_ints((RANKS + 1L) * LARGE), *const own = new_ints(LARGE), displs[RANKS];
    int *const expected = new_ints((RANKS + 1L) * LARGE);
    give_all(LARGE);
    for (int rank = 0; rank < RANKS; rank++) {
        displs[rank] = 1 + (RANKS - 1 - rank) * step;
        fill(expected + displs[rank], 1, rank);
    }
    fill(own, 1, world_rank);
    usleep(world_rank < 2 ? 5000 : 0);
    MPI_Gatherv(own, LARGE, MPI_INT, all, counts, displs, MPI_INT, 3, comm);
    CHECK(world_rank != 3 || !memcmp(all, expected, (RANKS + 1L) * LARGE * sizeof *all));
    MPI_Scatterv(all, counts, displs, MPI_INT, own, LARGE, MPI_INT, 3, comm);
    CHECK(!memcmp(own, expected + displs[world_rank], LARGE * sizeof *own));
    CHECK(took((RANKS - 1L) * LARGE, step < LARGE ? 0 : (RANKS - 1L) * LARGE, 0, 0));
    free_ints(all), free_ints(own), free_ints(expected);
}

static int room_for_half(int rank, int salt)
{
    return rank == 1 ? salt : counts[rank];
}

/* Nothing is written beyond a receiver's room, even if that is none. */
static void test_little_room(enum treev_op op, int room)
{
    MPI_Comm comm = set_up(RANKS);
    const int receiver = op == TREEV_GATHERV ? 0 : 1;
    MPI_Comm_set_errhandler(comm, MPI_ERRORS_RETURN);
    give_all(LARGE);
    const struct outcome outcome = try_exchange(op, comm, 0, given_ints, room_for_half, room);
    CHECK(outcome.on_tree && outcome.right && outcome.guards_intact);
    CHECK(outcome.error_class == (room && world_rank == receiver ? MPI_ERR_TRUNCATE : MPI_SUCCESS));
    const struct ways ways = look();
    CHECK(ways.read + ways.written == (RANKS - 2L) * LARGE);
    MPI_Comm_free(&comm);
}

/* Rank 1 comes only after a rank that waits for a single copy has answered its synchronous send. */
static void test_service(MPI_Comm comm, enum treev_op op, int root)
{
    MPI_Request request = MPI_REQUEST_NULL;
    give_all(LARGE);
    MPI_Irecv(NULL, 0, MPI_INT, world_rank == 0 ? 1 : MPI_PROC_NULL, 0, comm, &request);
    if (world_rank == 1) {
        usleep(20000);
        MPI_Ssend(NULL, 0, MPI_INT, 0, 0, comm);
    }
    run(op, comm, root);
    MPI_Wait(&request, MPI_STATUS_IGNORE);
    const struct ways ways = look();
    CHECK(ways.read + ways.written == (RANKS - 1L) * LARGE);
}

/* A rank with an empty block would not hear of a native call. */
static void check_ways_without_copies(MPI_Comm comm)
{
    give_all(LARGE);
    run(TREEV_GATHERV, comm, 0);
    run(TREEV_SCATTERV, comm, 0);
    struct ways ways = look();
    CHECK(!ways.system_calls && !ways.messages && ways.native == RANKS);
    counts[1] = 0, counts[2] = 1;
    run(TREEV_SCATTERV, comm, 0);
    ways = look();
    CHECK(!ways.system_calls && ways.messages == RANKS - 3 && !ways.native);
}

static void test_refusal_at_set_up(int error, enum treev_copying verdict)
{
    kernel = (struct kernel){.error = world_rank == 3 ? error : 0};
    MPI_Comm comm = set_up(RANKS);
    CHECK(copying_of(comm) == verdict);
    check_ways_without_copies(comm);
    kernel.error = 0;
    MPI_Comm_free(&comm);
}

/* Before a rank first looks at the root, before a copy, or in the middle of one. */
static void test_later_refusal(enum treev_op op, int good_calls)
{
    MPI_Comm comm = set_up(RANKS);
    kernel = (struct kernel){.error = world_rank == 3 ? EPERM : 0, .good_calls = good_calls};
    give_all(LARGE);
    for (int call = 0; call < 3; call++) {
        errno = 0;
        run(op, comm, 1);
        CHECK(errno != EPERM);
    }
    CHECK(look().system_calls > 0);
    CHECK(treev_copier_failure(&treev_find_state(comm)->team->node.copier) == EPERM);
    check_ways_without_copies(comm);
    kernel.error = 0;
    MPI_Comm_free(&comm);
}

/* Ranks that share cores gain nothing from writing at once, and read only what would pass the ring.
 */
static void test_crowded(void)
{
    enum { RING = TREEV_RING_BYTES / sizeof(int) };
    MPI_Comm comm = set_up(RANKS - 1);
    for (int above = 0; above < 2; above++) {
        give_all(RING + above);
        run(TREEV_GATHERV, comm, 0);
        run(TREEV_SCATTERV, comm, 0);
        CHECK(took(above * (RANKS - 1L) * counts[0], 0, 0, 0));
    }
    MPI_Comm_free(&comm);
}

static void test_given_limit(int64_t bytes, long messages)
{
    treev_settings()->tuning.shared_bytes = bytes;
    kernel.error = ENOSYS;
    pretend_cores(RANKS);
    MPI_Comm comm = new_comm();
    give_all(LARGE);
    look();
    run(TREEV_GATHERV, comm, 0);
    run(TREEV_SCATTERV, comm, 0);
    const struct ways ways = look();
    CHECK(!ways.system_calls && ways.messages == messages && !ways.native);
    kernel.error = 0;
    MPI_Comm_free(&comm);
}

int main(void)
{
    start_test();
    CHECK(world_size == RANKS);
    force_tree(knob_set(0));
    MPI_Comm comm = set_up(RANKS);
    if (copying_of(comm) != TREEV_COPYING_ALLOWED) {
        finish_test();
        return SKIPPED;
    }
    test_thresholds(comm);
    test_mixed_calls(comm, test_seed(world_rank == 0));
    test_types(comm);
    test_places(comm, LARGE + 3);
    test_places(comm, LARGE - 3);
    test_service(comm, TREEV_GATHERV, 0);
    test_service(comm, TREEV_GATHERV, 1);
    test_service(comm, TREEV_SCATTERV, 0);
    MPI_Comm_free(&comm);
    for (enum treev_op op = TREEV_GATHERV; op <= TREEV_SCATTERV; op++) {
        test_little_room(op, LARGE / 2);
        test_little_room(op, 0);
        for (int good_calls = 0; good_calls < 4; good_calls++)
            test_later_refusal(op, good_calls);
    }
    test_refusal_at_set_up(EPERM, TREEV_COPYING_FORBIDDEN);
    test_refusal_at_set_up(ESRCH, TREEV_COPYING_APART);
    test_crowded();
    test_given_limit(4096, 2L * (RANKS - 1));
    test_given_limit(TREEV_INFINITE, 0);
    CHECK(heap.blocks == 0);
    finish_test();
    return 0;
}
