/* What treev_collect adds to a gather: the root's buffers, made once the sizes are known. */
#ifndef TREEV_COLLECT_H
#define TREEV_COLLECT_H

#include "channel.h"

/* At the root: sets call->all to new memory for the tree's sizes; to no room at all on failure. */
void treev_make_room(struct treev_channel *channel);

/* Gives the program the memory in call->all, or frees it after an error. */
void treev_hand_over(struct treev_call *call, int error);

/* What is wrong with the arguments of an inspected call. */
int treev_collect_fault(const struct treev_call *call);

/* MPI_Gather of the counts, then MPI_Gatherv. */
int treev_collect_natively(struct treev_call *call);

#endif
