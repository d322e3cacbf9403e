#include "progress.h"

#include "base/nanoseconds.h"
#include "process/process.h"

enum {
    /* How long other ranks may go unserved. Where ranks share cores, MPI may give the core away
     * when it is driven, and the others wait for a time slice anyway. */
    OWN_CORE_INTERVAL = 250 * TREEV_MICROSECOND,
    SHARED_CORE_INTERVAL = 4 * TREEV_MILLISECOND,

    /* More calls read the clock less often, and notice later that they have become slow. */
    LONGEST_STRIDE = 32
};

static int fill_status(void *unused, MPI_Status *status)
{
    (void)unused;
    status->MPI_ERROR = MPI_SUCCESS;
    return MPI_SUCCESS;
}

static int free_nothing(void *unused)
{
    (void)unused;
    return MPI_SUCCESS;
}

static int cancel_nothing(void *unused, int is_complete)
{
    (void)is_complete;
    return free_nothing(unused);
}

/* Testing a request drives every MPI, which a probe does not. A generalized request needs no
 * communicator, and can take no message of the program's. */
void treev_drive_mpi(MPI_Request *idle)
{
    int done = 0;
    if (*idle == MPI_REQUEST_NULL)
        PMPI_Grequest_start(fill_status, free_nothing, cancel_nothing, NULL, idle);
    PMPI_Test(idle, &done, MPI_STATUS_IGNORE);
}

void treev_stop_driving(MPI_Request *idle)
{
    MPI_Status status;
    if (*idle == MPI_REQUEST_NULL)
        return;
    PMPI_Grequest_complete(*idle);
    PMPI_Wait(idle, &status);
}

static void drive_once(void)
{
    MPI_Request idle = MPI_REQUEST_NULL;
    treev_drive_mpi(&idle);
    treev_stop_driving(&idle);
}

/* The next stride is the calls that took an interval in the last, and at most twice as long. */
void treev_serve_if_due(struct treev_service *service)
{
    if (TREEV_IS_SIMULATED)
        return;
    const int64_t interval = treev_process.is_crowded ? SHARED_CORE_INTERVAL : OWN_CORE_INTERVAL;
    const int64_t now = treev_nanoseconds();
    const int64_t stride_time = treev_max(now - service->last_reading, interval / 2);
    service->stride = (int)treev_clamp(service->stride * interval / stride_time, 1, LONGEST_STRIDE);
    service->calls_left = service->stride;
    service->last_reading = now;
    if (now - service->last_drive < interval)
        return;
    drive_once();
    service->last_drive = now;
}
