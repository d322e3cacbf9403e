/* Keeps the route of each communicator and operation, the same on all its ranks. */
#ifndef TREEV_ROUTE_H
#define TREEV_ROUTE_H

#include "transport/channel.h"

/* Collective. For the tree, it also inspects the call and sets *channel. */
enum treev_route treev_choose_route(struct treev_call *call, struct treev_channel **channel);

#endif
