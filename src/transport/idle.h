/* Waiting on the ring. A peer may need our pending send, or our processor, before it can come. */
#ifndef TREEV_IDLE_H
#define TREEV_IDLE_H

#include "channel.h"

void treev_await_room(const struct treev_channel *channel, struct treev_ring *ring, int64_t bytes);

/* Returns false if a message with this tag, from anyone, is there before the cell. */
bool treev_await_cell_or_message(const struct treev_channel *channel, int member, int tag);

static inline struct treev_staged treev_await_cell(const struct treev_channel *channel, int member)
{
    if (!treev_ring_is_published(&channel->segment.ring, member))
        treev_await_cell_or_message(channel, member, TREEV_TAG_NEVER_SENT);
    return treev_ring_read(&channel->segment.ring, member);
}

#endif
