#ifndef TREEV_ALLGATHERV_H
#define TREEV_ALLGATHERV_H

#include "transport/channel.h"

/* For a valid call that fits the board. A rank that comes with an error brings no data, but leaves
 * nobody waiting. Returns the first error. */
int treev_allgather(struct treev_channel *channel, struct treev_call *call, int error);

#endif
