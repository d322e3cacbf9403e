/* MPI forbids a gather whose blocks overlap in the root's buffer, but programs do it: natively the
 * higher rank's block wins. The tree delivers in another order, so it gathers such blocks aside. */
#ifndef TREEV_OVERLAP_H
#define TREEV_OVERLAP_H

#include "transport/exchange.h"

/* If a block of the root's overlaps its own or the one before, sets *aside to a buffer with the
 * same room and no overlap. */
bool treev_set_aside(const struct treev_call *call, struct treev_buffer *aside);

/* Copies the blocks to the program's buffer in rank order, and frees `aside`. */
void treev_put_in_order(struct treev_exchange *exchange, const struct treev_buffer *aside);

/* What the native call says if the root names the very same block in both buffers. */
int treev_alias_error(const struct treev_channel *channel, const struct treev_call *call);

#endif
