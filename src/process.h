/* What is the same for all of a process's communicators. */
#ifndef TREEV_PROCESS_H
#define TREEV_PROCESS_H

#include "settings.h"

#include <stdatomic.h>

struct treev_process {
    atomic_bool loaded;
    int world_rank, world_size /* 0 if unknown */;
    struct treev_settings settings;
};

/* treev-bench and the tests change the settings between calls, on all ranks alike. */
extern struct treev_process treev_process;

/* Reads the environment, the first time. World rank 0 gives the job's warnings. */
void treev_load_process(void);

static inline struct treev_settings *treev_settings(void)
{
    if (!atomic_load_explicit(&treev_process.loaded, memory_order_acquire))
        treev_load_process();
    return &treev_process.settings;
}

/* True between MPI_Init and MPI_Finalize; a program that uses sessions may never see that. */
bool treev_world_exists(void);

#endif
