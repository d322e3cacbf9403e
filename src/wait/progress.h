/* A rank in a native call serves the others: it answers their one-sided operations, and completes
 * their synchronous and large sends. A rank in treev's calls has to drive MPI to do the same. */
#ifndef TREEV_PROGRESS_H
#define TREEV_PROGRESS_H

#include <mpi.h>
#include <stdint.h>

/* Lets MPI work once. `idle` starts as MPI_REQUEST_NULL, and is given back at the end. */
void treev_drive_mpi(MPI_Request *idle);
void treev_stop_driving(MPI_Request *idle);

/* A rank that never has to wait drives MPI whenever some time has passed. Reading the clock takes
 * as long as a small call, so it does that less often while calls follow each other quickly. */
struct treev_service {
    int calls_left; /* until it reads the clock */
    int stride;     /* the calls from the last reading to the next */
    int64_t last_reading, last_drive;
};

void treev_serve_if_due(struct treev_service *service);

/* After each call. */
static inline void treev_serve_others(struct treev_service *service)
{
    service->calls_left--;
    if (service->calls_left <= 0)
        treev_serve_if_due(service);
}

#endif
