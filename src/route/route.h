/* Keeps the route of each communicator and operation, the same on all its ranks. */
#ifndef TREEV_ROUTE_H
#define TREEV_ROUTE_H

#include "transport/channel.h"

struct treev_choice {
    enum treev_route route;
    bool serves;                   /* for treev_time_call */
    struct treev_channel *channel; /* if the route is the tree */
    struct treev_stopwatch *watch; /* if the call is to be timed */
};

/* Collective. For the tree, it also inspects the call. */
void treev_choose_route(struct treev_call *call, struct treev_choice *choice);

/* For MPI_Comm_idup. Open MPI could match a reduction of ours with one that the copying has yet to
 * start, so a communicator without a channel stays native. All its ranks know that by themselves.
 */
void treev_notice_idup(MPI_Comm comm);

#endif
