#ifndef TREEV_GATHER_H
#define TREEV_GATHER_H

#include "channel.h"

/* MPI_Gatherv and treev_collect, after treev_begin. The outcome is in channel->error. */
void treev_gather(struct treev_channel *channel);

#endif
