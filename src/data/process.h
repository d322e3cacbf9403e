/* What is the same for all of a process's communicators. */
#ifndef TREEV_PROCESS_H
#define TREEV_PROCESS_H

#include "settings/settings.h"

#include <mpi.h>
#include <stdatomic.h>

#ifdef SMPI_H /* SimGrid: ranks are coroutines, and shared memory would cost no simulated time */
enum { TREEV_IS_SIMULATED = true };
#else
enum { TREEV_IS_SIMULATED = false };
#endif

struct treev_process {
    atomic_bool loaded;
    int world_rank, world_size /* 0 if unknown */;
    struct treev_settings settings;

    /* From the front, or from what takes its place in the static library. */
    const char *first_directory;
    int64_t start_time;

    /* Open MPI hands out context ids in the order of the parents, so it would wait for a pending
     * MPI_Comm_idup, which may in turn wait for us. We cannot see when one has completed. */
    atomic_bool cannot_create_comm;

    atomic_bool is_crowded;    /* some communicator has more ranks on this node than cores */
    atomic_int wasted_set_ups; /* of communicators that were soon freed, less those that were not */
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

int64_t treev_nanoseconds(void);

/* True between MPI_Init and MPI_Finalize; a program that uses sessions may never see that. */
bool treev_world_exists(void);

/* Whether a communicator has ranks that were spawned or connected, which need not have treev. */
bool treev_reaches_beyond_world(MPI_Comm comm, int ranks);

/* Asked of the library, since one back end can serve several. */
bool treev_mpi_is(const char *name);

/* Runs the function, on a stack of its own unless this thread's is known to have room: a reduction
 * or a new communicator takes 130 KiB of stack in MPICH 4.0, and a gather only 2. It leaves no
 * trace in errno or the floating-point flags. */
void treev_run_with_room(void (*function)(void *context), void *context);

/* gpu.c. As of now, for one may be loaded at any time. Without one, memory is the host's. */
bool treev_has_gpu_driver(void);

/* Asks the drivers that the function above has found. In doubt, the memory is a device's. */
bool treev_is_on_device(const void *address);

#endif
