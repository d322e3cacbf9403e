/* The one way to wait. It keeps MPI progressing, gives way in a crowd, ends with MPI's error if
 * there is one, and after TREEV_WARN_SECONDS says what it waits for. */
#ifndef TREEV_WAIT_H
#define TREEV_WAIT_H

#include "data/call.h"

enum treev_awaited {
    TREEV_GREETING,
    TREEV_AGREEMENT,
    TREEV_NEW_COMMUNICATOR,
    TREEV_SET_UP,
    TREEV_NODE,
    TREEV_MESSAGE
};

/* Who waits for what, and on which communicator. */
struct treev_waiter {
    const struct treev_call *call;
    enum treev_awaited awaited;
    MPI_Comm comm;
};

/* A wait ends when one of the requests completes, or the condition on shared memory holds. */
struct treev_wait {
    MPI_Request *requests;
    int count;
    bool (*holds)(void *context);
    void *context;

    int index; /* of the request that ended it, or negative */
    MPI_Status status;
};

/* All of these return an MPI error code. */
int treev_wait(struct treev_waiter waiter, struct treev_wait *wait);

/* Blocking in effect, with bytes. `status` may be NULL. */
int treev_send(struct treev_waiter waiter, const void *data, int bytes, int to, int tag);
int treev_receive(struct treev_waiter waiter, void *data, int bytes, int from, int tag,
                  MPI_Status *status);

/* Each int64_t becomes its maximum over the ranks. Nonblocking underneath, so it cannot match a
 * blocking collective of the program's. */
int treev_maximise(struct treev_waiter waiter, void *words, int count);

/* In a crowd, each round of a reduction takes a turn on the core. This passes as many turns. */
void treev_let_others_leave(int ranks);

/* MPI_Comm_create has no nonblocking form, so a thread keeps the time. */
int treev_create_comm(struct treev_waiter waiter, MPI_Group group, MPI_Comm *created);

/* For a receive that has not been matched. */
void treev_withdraw(MPI_Request *request);

#endif
