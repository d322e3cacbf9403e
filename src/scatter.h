#ifndef TREEV_SCATTER_H
#define TREEV_SCATTER_H

#include "channel.h"

/* MPI_Scatterv, after treev_begin. The outcome is in channel->error. */
void treev_scatter(struct treev_channel *channel);

#endif
