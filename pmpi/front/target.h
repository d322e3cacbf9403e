/* Whether a call is taken over. */
#ifndef TREEV_TARGET_H
#define TREEV_TARGET_H

#include "callee.h"
#include "entry.h"

/* The back end's function if the call is taken over, and otherwise the native callee. */
struct treev_callee treev_target(const struct treev_entry *entry, const void *caller,
                                 void **arguments);

/* Tells the back end of an MPI_Comm_idup, if `callee`, the C function's, leads to its MPI. */
void treev_show_idup(const struct treev_entry *entry, const void *callee, void *comm,
                     bool from_fortran);

#endif
