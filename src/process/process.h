/* What is the same for all of a process's communicators. */
#ifndef TREEV_PROCESS_H
#define TREEV_PROCESS_H

#include "job/launcher.h"
#include "settings/settings.h"

#include <mpi.h>
#include <stdatomic.h>

#ifdef SMPI_H /* SimGrid: ranks are coroutines, and shared memory would cost no simulated time */
enum { TREEV_IS_SIMULATED = true };
#else
enum { TREEV_IS_SIMULATED = false };
#endif

struct treev_process {
    atomic_bool is_loaded;
    struct treev_job job; /* as the launcher tells it, and MPI if it can */
    struct treev_settings settings;

    /* From the front, or from what takes its place in the static library. */
    const char *first_directory;
    const char *backend; /* its file, or how it was linked */
    int64_t start_time;

    atomic_bool has_called_idup; /* on Open MPI; see comm/team.c */
    atomic_bool is_crowded;      /* its node has more ranks than cores */
    atomic_int wasted_set_ups;   /* see rule/schedule.h */
};

/* treev-bench and the tests change the settings between calls, on all ranks alike. */
extern struct treev_process treev_process;

/* Reads the environment, the first time. World rank 0 gives the job's warnings. */
void treev_load_process(void);

static inline struct treev_settings *treev_settings(void)
{
    if (!atomic_load_explicit(&treev_process.is_loaded, memory_order_acquire))
        treev_load_process();
    return &treev_process.settings;
}

/* True between MPI_Init and MPI_Finalize; a program that uses sessions may never see that. */
bool treev_world_exists(void);

#endif
