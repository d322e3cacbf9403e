#ifndef TREEV_REGULAR_H
#define TREEV_REGULAR_H

#include "channel.h"

/* MPI_Gather and MPI_Scatter, after treev_begin. The outcome is in channel->error. */
void treev_regular(struct treev_channel *channel);

#endif
