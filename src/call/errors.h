/* What happens when a block is not as its receiver expects, and how errors reach the program. */
#ifndef TREEV_ERRORS_H
#define TREEV_ERRORS_H

#include "call.h"

/* Ends the job with a line that gives the cause. This is for ranks that are out of step: their next
 * call could get other data than its own, so an error that the program may ignore will not do. */
_Noreturn void treev_stop(const struct treev_call *call, const char *cause);

/* Stops the job unless a block from this rank belongs to the same operation and root. */
void treev_check_same_call(const struct treev_call *call, int sender, enum treev_op op,
                           bool has_same_root);

/* For a receiver with room. Natively an empty block is not sent, and the others are received in
 * order. So the receiver would get another call's block if this one is empty, or if it
 * `has_dropped` an earlier one for want of room. That is also how a skipped call shows, and it
 * stops the job. */
void treev_check_in_step(const struct treev_call *call, int rank, struct treev_block block,
                         bool has_dropped);

/* Returns how many bytes of a rank's block its receiver stores. As natively, too little room is an
 * error, and none at all is not. */
int64_t treev_accept(struct treev_call *call, int rank, struct treev_block block, int64_t room);

/* In between, errors on the communicator are only returned. */
MPI_Errhandler treev_set_handler_aside(MPI_Comm comm);
void treev_restore_handler(MPI_Comm comm, MPI_Errhandler handler);

/* Gives an error to the communicator's handler, and returns it. A fatal one is explained first. The
 * handler may free the communicator, and with it all that treev keeps for that. */
int treev_raise(const struct treev_call *call, int error);

#endif
