#include "process.h"

#include <pthread.h>
#include <sys/sysinfo.h>

struct treev_process treev_process;

bool treev_world_exists(void)
{
    int initialized = 0, finalized = 0;
    PMPI_Initialized(&initialized);
    PMPI_Finalized(&finalized);
    return initialized && !finalized;
}

static void load(void)
{
    struct treev_job *const job = &treev_process.job;
    *job = treev_ask_launcher();
    if (treev_world_exists()) {
        PMPI_Comm_rank(MPI_COMM_WORLD, &job->rank);
        PMPI_Comm_size(MPI_COMM_WORLD, &job->ranks);
    }
    /* A set-up looks more closely, but sees only the ranks of its communicator. */
    treev_process.is_crowded = job->ranks_on_node > get_nprocs();
    treev_read_settings(&treev_process.settings);
    if (job->rank == 0 && treev_process.settings.mode != TREEV_MODE_OFF)
        treev_check_settings();
    atomic_store_explicit(&treev_process.is_loaded, true, memory_order_release);
}

void treev_load_process(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, load);
}
