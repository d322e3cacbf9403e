/* Buffers in the memory of programs/mock_driver.c, which faults when the processor touches it.
 * Needs 6 ranks. The first argument is that driver. With a second, the MPI itself knows the driver.
 * Otherwise it is loaded late, and the memory is opened while MPI sends or receives. An MPI
 * that says that it has no GPU support cannot send to its own rank there. */
#include "comm/state.h"
#include "process/loaded.h"
#include "support.h"

#include <dlfcn.h>
#include <string.h>

enum { RANKS = 6, MOST_INTS = 80000, SKIPPED = 77 };
enum placement { NOBODY, ROOT, ODD_RANKS, EVERYBODY, PLACEMENTS };

static int (*copy)(void *to, const void *from, size_t bytes);
static int *device_memory, *host_memory, *mirror;
static bool doubts_all; /* the driver cannot be asked */
static long calls_on_device;

static void transfer(int *to, const int *from, int ints)
{
    if (copy)
        copy(to, from, (size_t)ints * sizeof *to);
    else
        memcpy(to, from, (size_t)ints * sizeof *to);
}

static void check_all(const int *all, int ints, int stride, int salt)
{
    transfer(mirror, all, RANKS * ints * stride);
    for (int i = 0; i < RANKS * ints; i++)
        CHECK(mirror[(int64_t)i * stride] == value_of(i / ints, i % ints, salt));
}

/* 1 if the root hands a scatter to the MPI: on one node, with large blocks that cannot be read
 * straight. */
static int handed_over(MPI_Comm comm, int ints, bool is_root_on_device)
{
    const struct treev_state *const state = treev_find_state(comm);
    return state->layout == TREEV_ONE_NODE && ints == MOST_INTS &&
           (is_root_on_device || state->team->copying != TREEV_COPYING_ALLOWED);
}

/* With a stride of 2, the root's type has gaps. */
static void step(MPI_Comm comm, enum placement placement, int ints, int stride, int salt)
{
    const int root = salt % RANKS;
    const bool on_device = placement == EVERYBODY || (placement == ODD_RANKS && world_rank % 2) ||
                           (placement == ROOT && world_rank == root);
    int *const own = on_device ? device_memory : host_memory, *const all = own + ints;
    int counts[RANKS], displs[RANKS];
    long before = native_calls;
    MPI_Datatype type = MPI_INT;
    device.is_closed_to_self = stride == 1 && treev_mpi_denies_gpus() && !doubts_all;
    if (stride > 1) {
        MPI_Type_create_resized(MPI_INT, 0, 2 * sizeof(int), &type);
        MPI_Type_commit(&type);
    }
    for (int rank = 0; rank < RANKS; rank++)
        counts[rank] = ints, displs[rank] = rank * ints;
    for (int i = 0; i < ints; i++)
        mirror[i] = value_of(world_rank, i, salt);
    transfer(own, mirror, ints);
    MPI_Gatherv(own, ints, MPI_INT, all, counts, displs, type, root, comm);
    if (world_rank == root)
        check_all(all, ints, stride, salt);

    transfer(own, memset(mirror, 0, (size_t)ints * sizeof *mirror), ints);
    MPI_Scatter(all, ints, type, own, ints, MPI_INT, root, comm);
    transfer(mirror, own, ints);
    for (int i = 0; i < ints; i++)
        CHECK(mirror[i] == value_of(world_rank, i, salt));
    const bool is_root_on_device = placement == ODD_RANKS ? root % 2 : placement != NOBODY;
    before += handed_over(comm, ints, is_root_on_device);
    CHECK(native_calls == before);

    MPI_Allgatherv(own, ints, MPI_INT, all, counts, displs, MPI_INT, comm);
    check_all(all, ints, 1, salt);
    CHECK(native_calls > before || (placement == NOBODY && !doubts_all));
    calls_on_device += on_device || doubts_all ? 3 : 0;
    if (stride > 1)
        MPI_Type_free(&type);
}

/* The root's two buffers lie in two kinds of memory, and both have derived types. */
static void step_across(MPI_Comm comm, int ints, bool is_own_on_device)
{
    int *const own = is_own_on_device && !world_rank ? device_memory : host_memory;
    int *const all = is_own_on_device ? host_memory + ints : device_memory;
    MPI_Datatype type = MPI_DATATYPE_NULL;
    const long before = native_calls;
    device.is_closed_to_self = treev_mpi_denies_gpus() && !doubts_all;
    MPI_Type_contiguous(ints, MPI_INT, &type);
    MPI_Type_commit(&type);
    for (int i = 0; i < ints; i++)
        mirror[i] = value_of(world_rank, i, ints);
    transfer(own, mirror, ints);
    MPI_Gather(own, 1, type, all, 1, type, 0, comm);
    if (!world_rank)
        check_all(all, ints, 1, ints);
    transfer(own, memset(mirror, 0, (size_t)ints * sizeof *mirror), ints);
    MPI_Scatter(all, 1, type, own, 1, type, 0, comm);
    transfer(mirror, own, ints);
    for (int i = 0; i < ints; i++)
        CHECK(mirror[i] == value_of(world_rank, i, ints));
    CHECK(native_calls == before + handed_over(comm, ints, !is_own_on_device));
    calls_on_device += 2;
    MPI_Type_free(&type);
}

static void load_driver(const char *path, bool is_known_to_mpi)
{
    const size_t bytes = (size_t)(2 * RANKS + 1) * MOST_INTS * sizeof(int);
    void *const driver = dlopen(path, RTLD_NOW);
    CHECK(driver);
    int (*const allocate)(int **, size_t) = dlsym(driver, "cuMemAlloc_v2");
    CHECK(allocate(&device_memory, bytes) == 0);
    copy = dlsym(driver, "cuMemcpy");
    doubts_all = strstr(path, "libze");
    if (!is_known_to_mpi)
        device = (struct device){.memory = device_memory, .bytes = bytes};
}

int main(int argc, char **argv)
{
    /* An MPI that does not know the driver would have other ranks read large blocks in place. */
    const int sizes[] = {1, 200, 3000, MOST_INTS}, size_count = argc > 2 ? LENGTH(sizes) : 2;
    MPI_Comm comms[SETTINGS];
    start_test();
    CHECK(argc > 1 && world_size == RANKS);
    if (argc == 2 &&
        treev_is_loaded(basename(argv[1]))) { /* a real one would answer for the mock */
        finish_test();
        return SKIPPED;
    }
    host_memory = new_ints((2L * RANKS + 1) * MOST_INTS);
    mirror = new_ints(2L * RANKS * MOST_INTS);
    for (int i = 0; i < SETTINGS; i++) {
        force_setting(i);
        step(comms[i] = new_comm(), NOBODY, 1, 1, i);
    }
    load_driver(argv[1], argc > 2);
    for (int i = 0, salt = 0; i < SETTINGS; i++) {
        const long before = native_calls;
        step(comms[i], NOBODY, 1, 1, i);
        CHECK(native_calls == before + (i % 2 || doubts_all));
        for (int size = 0; size < size_count; size++)
            for (enum placement placement = 0; placement < PLACEMENTS; placement++)
                for (int stride = 1; stride <= (size < 3 ? 2 : 1); stride++)
                    step(comms[i], placement, sizes[size], stride, salt++);
        for (int size = 0; size < size_count; size++)
            for (int side = 0; side < 2; side++)
                step_across(comms[i], sizes[size], side);
        MPI_Comm_free(&comms[i]);
    }
    if (world_rank == 0)
        printf("%ld\n", calls_on_device);
    finish_test();
    return 0;
}
