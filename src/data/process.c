#include "process.h"

#include "settings/launcher.h"

#include <mpi.h>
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

bool treev_mpi_is(const char *name)
{
    char version[MPI_MAX_LIBRARY_VERSION_STRING] = "";
    int length = 0;
    PMPI_Get_library_version(version, &length);
    return !strncmp(version, name, strlen(name));
}

bool treev_cannot_create_comm(void)
{
    return treev_process.idup_seen && *treev_process.idup_seen && treev_mpi_is("Open MPI");
}

static void load(void)
{
    treev_process.world_rank = treev_launcher_rank();
    if (treev_world_exists()) {
        PMPI_Comm_rank(MPI_COMM_WORLD, &treev_process.world_rank);
        PMPI_Comm_size(MPI_COMM_WORLD, &treev_process.world_size);
    }
    treev_read_settings(&treev_process.settings, NULL);
    if (treev_process.world_rank == 0 && treev_process.settings.mode != TREEV_MODE_OFF)
        treev_read_settings(&treev_process.settings, stderr);
    atomic_store_explicit(&treev_process.loaded, true, memory_order_release);
}

void treev_load_process(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, load);
}
