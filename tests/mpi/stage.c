/* The node stage's promises. Needs 8 ranks. */
#include "route/state.h"
#include "support.h"

#include <string.h>
#include <sys/mman.h>
#include <sys/shm.h>

enum { RANKS = 8, MOST_SEGMENTS = 16 };

static enum treev_staging staging_of(MPI_Comm comm)
{
    CHECK(exchange(TREEV_GATHERV, comm, 1, few_ints, 1) &&
          exchange(TREEV_SCATTERV, comm, 6, few_ints, 2));
    return treev_find_state(comm)->channel->staging;
}

/* Each is mapped twice. Checks that all are marked for removal. */
static int mapped_segments(void)
{
    char line[512];
    int count = 0;
    FILE *const maps = fopen("/proc/self/maps", "r");
    while (maps && fgets(line, sizeof line, maps)) {
        struct shmid_ds status;
        const char *const name = strstr(line, " /SYSV");
        const char *id = name;
        while (id && *id == ' ')
            id--;
        while (id && *id != ' ')
            id--;
        count += name && shmctl((int)strtol(id, NULL, 10), IPC_STAT, &status) == 0 &&
                 status.shm_perm.mode == (SHM_DEST | 0600);
    }
    CHECK(maps && fclose(maps) == 0);
    return count / 2;
}

static void check_staging(enum treev_staging expected)
{
    MPI_Comm comm = new_comm();
    const int others = mapped_segments();
    CHECK(staging_of(comm) == expected && mapped_segments() == others + (expected == TREEV_STAGED));
    MPI_Comm_free(&comm);
    CHECK(mapped_segments() == others);
}

/* One rank's trouble sends all nodes to messages. */
static void test_fallbacks(void)
{
    check_staging(TREEV_STAGED);
    for (shm.fault = SHM_FULL; shm.fault <= SHM_APART; shm.fault++) {
        shm.here = world_rank == (shm.fault == SHM_FULL ? 4 : 5);
        MPI_Comm comm = new_comm();
        const enum treev_staging staging = staging_of(comm);
        CHECK(staging == (shm.fault == SHM_APART ? TREEV_STAGE_NOT_SHARED : TREEV_STAGE_NO_SPACE));
        MPI_Comm_free(&comm);
    }
    shm.here = false;
}

static void test_switches(void)
{
    force_tree(knob_set(KNOB_SETS - 1));
    check_staging(TREEV_STAGE_SWITCHED_OFF);
    force_tree((struct knobs){4, 8000, 32768, 8192});
    check_staging(TREEV_STAGE_SWITCHED_OFF);
    force_tree(knob_set(0));
    fake_node = world_rank;
    check_staging(TREEV_STAGE_NEEDLESS);
    fake_node = world_rank / 4;
}

static void test_cap(void)
{
    MPI_Comm comms[MOST_SEGMENTS + 1];
    for (int i = 0; i < LENGTH(comms); i++) {
        comms[i] = new_comm();
        CHECK(staging_of(comms[i]) == (i < MOST_SEGMENTS ? TREEV_STAGED : TREEV_STAGE_TOO_MANY));
    }
    for (int i = 0; i < LENGTH(comms); i++)
        MPI_Comm_free(&comms[i]);
}

/* Returns a communicator whose next 60 gathers have no agreement. */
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

/* Touching the buffers other than by MPI_Pack and MPI_Unpack is a segmentation fault. */
static void test_device_memory(void)
{
    const int counts[RANKS] = {1, 1, 1, 1, 1, 1, 1, 1}, displs[RANKS] = {0, 1, 2, 3, 4, 5, 6, 7};
    device = mmap(NULL, DEVICE_BYTES, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    int *const all = device, *const own = all + RANKS;
    MPI_Comm comm = new_comm();
    own[0] = 100 + world_rank;
    mprotect(device, DEVICE_BYTES, PROT_NONE);
    MPI_Gatherv(own, 1, MPI_INT, all, counts, displs, MPI_INT, 2, comm);
    MPI_Scatterv(all, counts, displs, MPI_INT, own + 1, 1, MPI_INT, 2, comm);
    MPI_Allgather(own, 1, MPI_INT, own + 2, 1, MPI_INT, comm);
    MPI_Allgatherv(MPI_IN_PLACE, 0, MPI_INT, own + 2, counts, displs, MPI_INT, comm);
    mprotect(device, DEVICE_BYTES, PROT_READ);
    for (int rank = 0; rank < RANKS; rank++)
        CHECK(own[2 + rank] == 100 + rank);
    CHECK(own[1] == 100 + world_rank && staging_of(comm) == TREEV_STAGED);
    MPI_Comm_free(&comm);
    munmap(device, DEVICE_BYTES);
    device = NULL;
}

int main(void)
{
    start_test();
    CHECK(world_size == RANKS);
    test_switches();
    test_fallbacks();
    test_cap();
    for (int nodes = 1; nodes <= 2; nodes++) {
        fake_node = world_rank % nodes;
        test_nobody_waits();
        test_progress(TREEV_GATHERV);
        test_progress(TREEV_ALLGATHERV);
        test_device_memory();
    }
    CHECK(native_calls == 0 && heap.blocks == 0);
    finish_test();
    return 0;
}
