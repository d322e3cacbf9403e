/* The one way to wait. It keeps MPI progressing, gives way where ranks share cores, and has an
 * alarm. */
#ifndef TREEV_WAIT_H
#define TREEV_WAIT_H

#include "alarm.h"
#include "call/call.h"

/* Who waits for what, and on which communicator. */
struct treev_waiter {
    enum treev_op op;
    enum treev_awaited awaited;
    MPI_Comm comm;
};

static inline struct treev_waiter treev_waiter_for(const struct treev_call *call,
                                                   enum treev_awaited awaited)
{
    return (struct treev_waiter){.op = call->op, .awaited = awaited, .comm = call->private_comm};
}

/* Tries something in shared memory, again and again, until it returns true. */
typedef bool treev_attempt(void *context);
void treev_await(enum treev_op op, enum treev_awaited awaited, treev_attempt *attempt,
                 void *context);

/* The rest return an MPI error code. *index is negative after an error that names no request. */
int treev_wait_any(struct treev_waiter waiter, MPI_Request *requests, int count, int *index,
                   MPI_Status *status);
int treev_wait(struct treev_waiter waiter, MPI_Request *request, MPI_Status *status);

/* Like MPI_Send and MPI_Recv, for bytes. */
int treev_send(struct treev_waiter waiter, const void *data, int bytes, int to, int tag);
int treev_receive(struct treev_waiter waiter, void *data, int bytes, int from, int tag,
                  MPI_Status *status);

#endif
