/* The one way to wait. It keeps MPI progressing, gives way on a shared core, and after
 * TREEV_WARN_SECONDS says what it waits for. */
#ifndef TREEV_WAIT_H
#define TREEV_WAIT_H

#include "alarm.h"

/* Until a condition on shared memory holds. */
void treev_await(enum treev_op op, enum treev_awaited awaited, bool (*holds)(void *context),
                 void *context);

/* Lets MPI serve other ranks once, as it would in a native call. */
void treev_drive_mpi(void);

/* The others return an MPI error code. This waits for one of the requests, and sets *index to it,
 * or to a negative number after an error that names none. */
int treev_wait_any(struct treev_waiter waiter, MPI_Request *requests, int count, int *index,
                   MPI_Status *status);

/* Blocking in effect, with bytes. `status` may be NULL. */
int treev_send(struct treev_waiter waiter, const void *data, int bytes, int to, int tag);
int treev_receive(struct treev_waiter waiter, void *data, int bytes, int from, int tag,
                  MPI_Status *status);

/* Nonblocking underneath, so they cannot match a blocking collective of the program's. The first is
 * from rank 0. In the second, each int64_t becomes its maximum over the ranks. */
int treev_broadcast(struct treev_waiter waiter, void *data, int bytes);
int treev_maximise(struct treev_waiter waiter, void *words, int count);

/* In a crowd, each round of a reduction takes a turn on the core. This passes as many turns. */
void treev_let_others_leave(int ranks);

#endif
