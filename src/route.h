/* Keeps the route of each communicator and operation, the same on all its ranks. */
#ifndef TREEV_ROUTE_H
#define TREEV_ROUTE_H

#include "channel.h"

/* Whether a call is sure to go native and leave no trace, so that it need not be described. */
bool treev_is_bypassed(enum treev_op op, MPI_Comm comm);

/* Collective. For the tree, it also inspects the call and sets *channel. */
enum treev_route treev_choose_route(struct treev_call *call, struct treev_channel **channel);

#endif
