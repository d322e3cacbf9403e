/* Where every entry point leads. */
#ifndef TREEV_DISPATCH_H
#define TREEV_DISPATCH_H

#include "data/call.h"

/* Runs the call on the tree or natively, and returns what the MPI function is to return. */
int treev_dispatch(struct treev_call *call);

#endif
