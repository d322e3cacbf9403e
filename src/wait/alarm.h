/* No silent hang: after TREEV_WARN_SECONDS, one rank on each host says what it waits for. */
#ifndef TREEV_ALARM_H
#define TREEV_ALARM_H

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

/* MPI_Comm_create has no nonblocking form, so a thread keeps the time. */
int treev_create_comm(struct treev_waiter waiter, MPI_Group group, MPI_Comm *created);

#endif
