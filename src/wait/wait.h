/* The one way to wait. It keeps MPI progressing and gives way on a shared core. And it is never
 * silent: after TREEV_WARN_SECONDS, one rank on each host says what it waits for. */
#ifndef TREEV_WAIT_H
#define TREEV_WAIT_H

#include "data/pack.h"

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

static inline struct treev_waiter treev_waiter_for(const struct treev_call *call)
{
    return (struct treev_waiter){call, TREEV_MESSAGE, call->private_comm};
}

/* Until a condition on shared memory holds. */
void treev_await(enum treev_op op, enum treev_awaited awaited, bool (*holds)(void *context),
                 void *context);

/* Lets MPI serve other ranks once, as it would in a native call. */
void treev_drive_mpi(void);

/* The rest return an MPI error code. *index is negative after an error that names no request. */
int treev_wait_any(struct treev_waiter waiter, MPI_Request *requests, int count, int *index,
                   MPI_Status *status);

static inline int treev_wait(struct treev_waiter waiter, MPI_Request *request, MPI_Status *status)
{
    return treev_wait_any(waiter, request, 1, &(int){0}, status);
}

/* Blocking in effect, with bytes. */
int treev_send(struct treev_waiter waiter, const void *data, int bytes, int to, int tag);
int treev_receive(struct treev_waiter waiter, void *data, int bytes, int from, int tag,
                  MPI_Status *status);

/* Each int64_t becomes its maximum over the ranks, and has to be above TREEV_SUM / 2. But one that
 * is given as TREEV_SUM + n is added up, and comes back in that form. This is nonblocking
 * underneath, so it cannot match a blocking collective of the program's. */
#define TREEV_SUM (INT64_MIN / 2)
int treev_combine(struct treev_waiter waiter, void *words, size_t bytes);

/* MPI_Comm_create has no nonblocking form, so a thread keeps the time. */
int treev_create_comm(struct treev_waiter waiter, MPI_Group group, MPI_Comm *created);

/* messages.c. Only a root can have more under way, so no other rank waits before it has started all
 * of its. */
enum { TREEV_MOST_MESSAGES = 400 };

struct treev_messages {
    int count;
    MPI_Request requests[TREEV_MOST_MESSAGES];
    bool is_incoming[TREEV_MOST_MESSAGES];
    char sink[1024]; /* for a message that has no place to go */
};

/* These four start a message, which is never empty. The peer is a rank. */
void treev_start_message(struct treev_call *call, struct treev_span span, int peer, int tag,
                         bool is_incoming);

/* Without `data`, a message is dropped. */
void treev_receive_packed(struct treev_call *call, char *data, int64_t bytes, int from, int tag);

/* A rank's block, with the program's own type as it is natively. Of the `sent` bytes, those that
 * treev_accept has allowed are stored. */
void treev_send_direct(struct treev_call *call, const struct treev_buffer *buffer, int rank);
void treev_receive_direct(struct treev_call *call, const struct treev_buffer *buffer, int rank,
                          int64_t sent, int64_t stored);

void treev_finish_messages(struct treev_call *call);

/* Between wait.c and alarm.c. */
struct treev_alarm {
    enum treev_op op;
    enum treev_awaited awaited;
    int64_t start;   /* 0 until the first check, since most waits end before that */
    int64_t seconds; /* 0 is never */
    int lock;
};

struct treev_alarm treev_set_alarm(enum treev_op op, enum treev_awaited awaited);
void treev_check_alarm(struct treev_alarm *alarm);
void treev_clear_alarm(const struct treev_alarm *alarm);

#endif
