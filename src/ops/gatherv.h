#ifndef TREEV_GATHERV_H
#define TREEV_GATHERV_H

#include "transport/channel.h"

/* At the root: how many bytes each rank has sent. */
struct treev_sizes {
    int64_t (*of)(void *context, int rank);
    void *context;
};

/* For a root that has no counts: sets call->all. */
typedef void treev_room_maker(struct treev_call *call, struct treev_sizes sent);

void treev_gather(struct treev_channel *channel, struct treev_call *call,
                  treev_room_maker *make_room);

#endif
