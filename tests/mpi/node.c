/* What is promised of a node's shared memory. Needs 8 ranks. */
#include "comm/state.h"
#include "support.h"

#include <dlfcn.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/shm.h>
#include <unistd.h>

enum { RANKS = 8, KIB = 1024 };

static int salt_ints(int rank, int salt)
{
    (void)rank;
    return salt;
}

static enum treev_sharing sharing_of(MPI_Comm comm)
{
    CHECK(exchange(TREEV_GATHERV, comm, 1, few_ints, 1) &&
          exchange(TREEV_SCATTERV, comm, 6, few_ints, 2));
    return treev_find_state(comm)->team->sharing;
}

/* Of the segments that are this user's alone, and marked for removal. */
static long mapped_bytes(void)
{
    char line[512];
    long bytes = 0;
    FILE *const maps = fopen("/proc/self/maps", "r");
    while (maps && fgets(line, sizeof line, maps)) {
        struct shmid_ds status;
        const char *id = strstr(line, " /SYSV");
        while (id && *id == ' ')
            id--;
        while (id && *id != ' ')
            id--;
        if (id && shmctl((int)strtol(id, NULL, 10), IPC_STAT, &status) == 0 &&
            status.shm_perm.mode == (SHM_DEST | 0600))
            bytes += strtol(strchr(line, '-') + 1, NULL, 16) - strtol(line, NULL, 16);
    }
    CHECK(maps && fclose(maps) == 0);
    return bytes;
}

/* MVAPICH2's registration cache sees memory go by munmap, and would not by shmdt. */
int shmdt(const void *memory)
{
    Dl_info caller, ours;
    dladdr(__builtin_return_address(0), &caller);
    dladdr(&world_rank, &ours);
    CHECK(caller.dli_fbase != ours.dli_fbase);
    return ((int (*)(const void *))dlsym(RTLD_NEXT, "shmdt"))(memory);
}

static void check_sharing(enum treev_sharing expected)
{
    MPI_Comm comm = new_comm();
    const long others = mapped_bytes();
    CHECK(sharing_of(comm) == expected && (mapped_bytes() > others) == (expected == TREEV_SHARED));
    MPI_Comm_free(&comm);
    CHECK(mapped_bytes() == others);
}

/* One rank's trouble sends all nodes to messages. */
static void test_fallbacks(void)
{
    check_sharing(TREEV_SHARED);
    for (shm.fault = SHM_FULL; shm.fault <= SHM_APART; shm.fault++) {
        shm.here = world_rank == (shm.fault == SHM_FULL ? 0 : 5);
        MPI_Comm comm = new_comm();
        CHECK(sharing_of(comm) ==
              (shm.fault == SHM_APART ? TREEV_SHARING_APART : TREEV_SHARING_NO_SPACE));
        MPI_Comm_free(&comm);
    }
    shm.here = false;
}

static void test_switches(void)
{
    force_tree(knob_set(KNOB_SETS - 1));
    check_sharing(TREEV_SHARING_OFF);
    force_tree((struct knobs){4, 8000, 32768, 8192});
    check_sharing(TREEV_SHARING_OFF);
    force_tree(knob_set(0));
    fake_node = world_rank;
    check_sharing(TREEV_SHARING_NEEDLESS);
}

/* What is mapped has a bound, whatever the calls. Nothing is a message. */
static void test_footprint(void)
{
    MPI_Comm comm = new_comm();
    const long others = mapped_bytes(), messages = direct_messages;
    treev_settings()->tuning.shared_bytes = TREEV_INFINITE;
    CHECK(exchange(TREEV_GATHERV, comm, 1, salt_ints, 1000000));
    CHECK(exchange(TREEV_SCATTERV, comm, 2, salt_ints, 1000000));
    CHECK(exchange(TREEV_ALLGATHERV, comm, 0, salt_ints, 1000000));
    CHECK(mapped_bytes() - others < (2L * RANKS * 265 + 4300) * KIB);
    CHECK(!treev_find_state(comm)->team->net && direct_messages == messages);
    MPI_Comm_free(&comm);
}

static long address_space_in_use(void)
{
    char line[256] = "";
    FILE *const sizes = fopen("/proc/self/statm", "r");
    CHECK(sizes && fgets(line, sizeof line, sizes) && fclose(sizes) == 0);
    return strtol(line, NULL, 10) * getpagesize();
}

/* Only one rank has the limit. Intel MPI has mapped gigabytes by itself. */
static void test_address_space(void)
{
    const long limit = address_space_in_use() + 2000L * KIB * KIB, others = mapped_bytes(),
               before = native_calls;
    struct rlimit old;
    MPI_Comm comms[18];
    int on_tree = 0;
    getrlimit(RLIMIT_AS, &old);
    if (world_rank == 3)
        CHECK(setrlimit(RLIMIT_AS, &(struct rlimit){limit, old.rlim_max}) == 0);
    for (int i = 0; i < LENGTH(comms); i++) {
        comms[i] = new_comm();
        on_tree += exchange(TREEV_ALLGATHERV, comms[i], 0, salt_ints, 100000);
        exchange(TREEV_GATHERV, comms[i], 0, salt_ints, 100000);
    }
    CHECK(on_tree > 0 && on_tree < LENGTH(comms));
    CHECK(world_rank != 3 || mapped_bytes() - others <= limit / 50);
    setrlimit(RLIMIT_AS, &old);
    for (int i = 0; i < LENGTH(comms); i++)
        MPI_Comm_free(&comms[i]);
    native_calls = before;
}

/* Returns a communicator whose next 60 gathers have no agreement, even on several nodes. */
static MPI_Comm warm_comm(void)
{
    MPI_Comm comm = new_comm();
    for (int i = 0; i < 64; i++)
        CHECK(exchange(TREEV_GATHERV, comm, 0, few_ints, i));
    return comm;
}

/* The ranks take turns, and each makes its calls and frees the communicator before the next starts.
 */
static void test_nobody_waits(void)
{
    for (int first = 0; first < RANKS - 1; first += 2) {
        MPI_Comm comm = warm_comm();
        const int turn = world_rank ? (world_rank - 1 + first) % (RANKS - 1) : RANKS - 1;
        for (int now = 0; now < RANKS; now++) {
            for (int i = 0; now == turn && i < 10; i++)
                CHECK(exchange(TREEV_GATHERV, comm, 0, few_ints, i));
            if (now == turn)
                MPI_Comm_free(&comm);
            MPI_Barrier(MPI_COMM_WORLD);
        }
    }
}

static int one_is_large(int rank, int salt)
{
    return rank == 2 ? 100000 : salt;
}

/* Readers give back the places of small blocks in batches, which must not hold up a large one. */
static void test_large_after_small(enum treev_op op)
{
    MPI_Comm comm = warm_comm();
    for (int round = 0; round < 12; round++) {
        for (int i = 0; i <= round; i++)
            CHECK(exchange(op, comm, 0, salt_ints, 20));
        CHECK(exchange(op, comm, round % 2, one_is_large, 20));
        MPI_Barrier(comm);
    }
    MPI_Comm_free(&comm);
}

/* The last rank is late, so the root finds its lane full when it has written the others. A block
 * that was written again would give away the place that its reader is still copying from. */
static void test_each_block_is_written_once(void)
{
    MPI_Comm comm = warm_comm();
    for (int i = 0; i < 100; i++) {
        if (world_rank == RANKS - 1 && i % 25 == 0)
            usleep(30000);
        CHECK(exchange(TREEV_SCATTERV, comm, 0, salt_ints, 6000));
    }
    const struct treev_cursor *const cursors =
        treev_find_state(comm)->team->node.scatters.lanes.cursors;
    for (int member = 1; world_rank == 0 && member < RANKS; member++)
        CHECK(cursors[member].end && cursors[member].end == cursors[RANKS - 1].end);
    MPI_Comm_free(&comm);
}

/* Rank 1 comes only after a message that the waiting root has to keep moving. */
static void test_progress(enum treev_op op)
{
    enum { INTS = 1 << 20 };
    int *const ints = new_ints(2L * INTS);
    MPI_Comm comm = warm_comm();
    CHECK(exchange(op, comm, 0, few_ints, 0));
    MPI_Datatype spread = MPI_DATATYPE_NULL;
    MPI_Request request = MPI_REQUEST_NULL;
    MPI_Type_vector(INTS, 1, 2, MPI_INT, &spread);
    MPI_Type_commit(&spread);
    if (world_rank == 0) {
        MPI_Isend(ints, 1, spread, 1, 0, comm, &request);
        const bool on_tree = exchange(op, comm, 0, few_ints, 0);
        MPI_Wait(&request, MPI_STATUS_IGNORE);
        CHECK(on_tree);
    } else {
        if (world_rank == 1)
            MPI_Recv(ints, 1, spread, 0, 0, comm, MPI_STATUS_IGNORE);
        CHECK(exchange(op, comm, 0, few_ints, 0));
    }
    MPI_Type_free(&spread);
    MPI_Comm_free(&comm);
    free_ints(ints);
}

/* Rank 1 comes only after the waiting root has served its window and its synchronous sends. */
static void test_service(enum treev_op op)
{
    enum { DRAWS = 200 };
    static _Alignas(64) long counter;
    MPI_Comm comm = warm_comm();
    MPI_Request requests[DRAWS];
    MPI_Win window = MPI_WIN_NULL;
    long drawn = 0;
    counter = 0;
    CHECK(exchange(op, comm, 1, salt_ints, 1));
    MPI_Win_create(&counter, sizeof counter, sizeof counter, MPI_INFO_NULL, comm, &window);
    MPI_Win_lock_all(0, window);
    MPI_Barrier(comm);
    for (int i = 0; i < DRAWS; i++)
        MPI_Irecv(NULL, 0, MPI_INT, world_rank == 0 ? 1 : MPI_PROC_NULL, 0, comm, &requests[i]);
    for (int i = 0; world_rank == 1 && i < DRAWS; i++) {
        MPI_Fetch_and_op(&(long){1}, &drawn, MPI_LONG, 0, 0, MPI_SUM, window);
        MPI_Win_flush(0, window);
        MPI_Ssend(NULL, 0, MPI_INT, 0, 0, comm);
    }
    CHECK(exchange(op, comm, op == TREEV_SCATTERV, salt_ints, 1));
    MPI_Waitall(DRAWS, requests, (MPI_Status[DRAWS]){0});
    CHECK(drawn == (world_rank == 1 ? DRAWS - 1 : 0));
    MPI_Win_unlock_all(window);
    MPI_Win_free(&window);
    MPI_Comm_free(&comm);
}

/* The own block of an all-gather in place is input. */
static void test_read_only_block(void)
{
    const int bytes = getpagesize();
    char *const all = mmap(NULL, (size_t)RANKS * bytes, PROT_READ | PROT_WRITE,
                           MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    MPI_Comm comm = new_comm();
    mprotect(memset(all + (size_t)world_rank * bytes, 1 + world_rank, bytes), bytes, PROT_READ);
    MPI_Allgather(MPI_IN_PLACE, 0, MPI_CHAR, all, bytes, MPI_CHAR, comm);
    MPI_Gather(world_rank == 2 ? MPI_IN_PLACE : all + (size_t)world_rank * bytes, bytes, MPI_CHAR,
               all, bytes, MPI_CHAR, 2, comm);
    for (int i = 0; i < RANKS * bytes; i++)
        CHECK(all[i] == 1 + i / bytes);
    MPI_Comm_free(&comm);
    munmap(all, (size_t)RANKS * bytes);
}

int main(void)
{
    start_test();
    CHECK(world_size == RANKS);
    test_switches();
    fake_node = 0;
    test_footprint();
    test_nobody_waits();
    test_each_block_is_written_once();
    test_large_after_small(TREEV_GATHERV);
    test_large_after_small(TREEV_SCATTERV);
    force_tree(knob_set(0));
    for (int nodes = 1; nodes <= 2; nodes++) {
        fake_node = world_rank % nodes;
        test_fallbacks();
        test_address_space();
        test_read_only_block();
        test_progress(TREEV_GATHERV);
        test_progress(TREEV_ALLGATHERV);
        test_service(TREEV_GATHERV);
        test_service(TREEV_SCATTERV);
        test_service(TREEV_ALLGATHERV);
    }
    CHECK(native_calls == 0 && heap.blocks == 0);
    finish_test();
    return 0;
}
