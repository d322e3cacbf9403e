/* Buffers in a made-up GPU's memory, which any touch outside the MPI calls that reach it makes a
 * segmentation fault. Needs 6 ranks, and a library named like a driver as its argument. The driver
 * comes late, and on the odd ranks only. */
#include "support.h"

#include <dlfcn.h>
#include <sys/mman.h>

enum { RANKS = 6, EARLY_CALLS = 128, LATE_CALLS = 40, NEXT_AGREEMENT = 256 };

static const int ones[RANKS] = {1, 1, 1, 1, 1, 1}, places[RANKS] = {0, 1, 2, 3, 4, 5};
static int *memory;

static void protect(int protection)
{
    CHECK(!device.memory || mprotect(device.memory, DEVICE_BYTES, protection) == 0);
}

/* Returns how many of its four calls were native. */
static long step(MPI_Comm comm, int salt)
{
    int *const all = memory, *const own = all + RANKS, *const everyone = own + 2;
    const long before = native_calls;
    own[0] = salt + world_rank;
    protect(PROT_NONE);
    MPI_Gatherv(own, 1, MPI_INT, all, ones, places, MPI_INT, salt % RANKS, comm);
    MPI_Scatterv(all, ones, places, MPI_INT, own + 1, 1, MPI_INT, salt % RANKS, comm);
    MPI_Allgather(own, 1, MPI_INT, everyone, 1, MPI_INT, comm);
    MPI_Allgatherv(MPI_IN_PLACE, 0, MPI_INT, everyone, ones, places, MPI_INT, comm);
    protect(PROT_READ | PROT_WRITE);
    CHECK(own[1] == own[0]);
    for (int rank = 0; rank < RANKS; rank++)
        CHECK(everyone[rank] == salt + rank);
    return native_calls - before;
}

int main(int argc, char **argv)
{
    MPI_Comm comms[2];
    start_test();
    CHECK(argc == 2 && world_size == RANKS);
    memory = mmap(NULL, DEVICE_BYTES, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    for (int i = 0; i < LENGTH(comms); i++) {
        force_setting(0);
        fake_node = i * world_rank / 3;
        comms[i] = new_comm();
        for (int call = 0; call < EARLY_CALLS; call += 4)
            CHECK(step(comms[i], call / 4) == 0);
    }
    if (world_rank % 2) {
        CHECK(dlopen(argv[1], RTLD_NOW));
        device.memory = memory;
    }
    const bool packs = device.is_packed = getenv("MPI_KNOWS_GPUS");

    /* Until the ranks next agree, gathers and scatters cannot go native. */
    for (int i = 0; i < LENGTH(comms); i++) {
        for (int call = EARLY_CALLS; call < NEXT_AGREEMENT + LATE_CALLS; call += 4) {
            const long native = step(comms[i], call / 4);
            CHECK(native == (packs ? 0 : call < NEXT_AGREEMENT ? 2 : 4));
        }
        MPI_Comm_free(&comms[i]);
    }
    MPI_Comm comm = new_comm();
    CHECK(step(comm, 1) == (packs ? 0 : 4));
    MPI_Comm_free(&comm);
    finish_test();
    return 0;
}
