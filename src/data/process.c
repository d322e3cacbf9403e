#include "process.h"

#include <pthread.h>
#include <string.h>
#include <time.h>

struct treev_process treev_process;

int64_t treev_nanoseconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * INT64_C(1000000000) + now.tv_nsec;
}

bool treev_world_exists(void)
{
    int initialized = 0, finalized = 0;
    PMPI_Initialized(&initialized);
    PMPI_Finalized(&finalized);
    return initialized && !finalized;
}

bool treev_reaches_beyond_world(MPI_Comm comm, int ranks)
{
    MPI_Group group = MPI_GROUP_NULL, world = MPI_GROUP_NULL;
    int in_world = 0;
    if (comm == MPI_COMM_WORLD || !treev_world_exists())
        return false;
    PMPI_Comm_group(comm, &group);
    PMPI_Comm_group(MPI_COMM_WORLD, &world);
    for (int rank = 0; group != world && in_world != MPI_UNDEFINED && rank < ranks; rank++)
        PMPI_Group_translate_ranks(group, 1, &rank, world, &in_world);
    PMPI_Group_free(&group);
    PMPI_Group_free(&world);
    return in_world == MPI_UNDEFINED;
}

static char library_version[MPI_MAX_LIBRARY_VERSION_STRING]; /* too long for a small stack */

static void ask_version(void)
{
    int length = 0;
    PMPI_Get_library_version(library_version, &length);
}

bool treev_mpi_is(const char *name)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, ask_version);
    return !strncmp(library_version, name, strlen(name));
}

static void load(void)
{
    treev_process.world_rank = treev_launcher_rank();
    if (treev_world_exists()) {
        PMPI_Comm_rank(MPI_COMM_WORLD, &treev_process.world_rank);
        PMPI_Comm_size(MPI_COMM_WORLD, &treev_process.world_size);
    }
    treev_read_settings(&treev_process.settings, false);
    if (treev_process.world_rank == 0 && treev_process.settings.mode != TREEV_MODE_OFF)
        treev_read_settings(&treev_process.settings, true);
    atomic_store_explicit(&treev_process.loaded, true, memory_order_release);
}

void treev_load_process(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, load);
}
