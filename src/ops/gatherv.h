#ifndef TREEV_GATHERV_H
#define TREEV_GATHERV_H

#include "transport/exchange.h"

/* For a root that has no counts: sets call->all once the tree has all sizes. */
typedef void treev_room_maker(struct treev_exchange *exchange);

void treev_gather(struct treev_exchange *exchange, treev_room_maker *make_room);

#endif
