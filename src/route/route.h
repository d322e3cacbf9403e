/* Where every entry point leads. Keeps the route of each call the same on all its ranks. */
#ifndef TREEV_ROUTE_H
#define TREEV_ROUTE_H

#include "data/call.h"

/* Runs the call on the tree or natively, and returns what the MPI function is to return. */
int treev_dispatch(struct treev_call *call);

/* Whether a call is sure to go native and leave no trace, so that it need not be described. */
bool treev_is_bypassed(enum treev_op op, MPI_Comm comm);

/* For MPI_Comm_idup. Open MPI could match a reduction of ours with one that the copying has yet to
 * start, so a communicator without a channel stays native. All its ranks know that by themselves.
 */
void treev_notice_idup(MPI_Comm comm);

#endif
