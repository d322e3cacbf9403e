/* treev_collect: the irregular gather, with the root's buffers made once the sizes are known. */
#ifndef TREEV_COLLECT_H
#define TREEV_COLLECT_H

#include "call/call.h"

/* Gives the root a call->all, from the bytes that each rank sends. After a failure it has no room,
 * and drops the blocks. */
typedef int64_t treev_size_finder(void *context, int rank);
void treev_make_room(struct treev_call *call, treev_size_finder *bytes_of, void *context);

/* Passes that memory to the program, or frees it after an error. */
void treev_hand_over(struct treev_call *call, int error);

int treev_collect_natively(struct treev_call *call);

#endif
