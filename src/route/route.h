/* Where every entry point leads. Keeps the route of each call the same on all its ranks. */
#ifndef TREEV_ROUTE_H
#define TREEV_ROUTE_H

#include "data/call.h"

/* A call's route, as far as it is known. */
struct treev_choice {
    enum treev_reason reason;
    int ranks;
    struct treev_state *state; /* NULL if the reason needs none */
    int error;                 /* then the call takes no route */
    bool is_timed, serves;
};

/* Every call starts here, and is counted. True if it simply goes native, so that it need not even
 * be described. With `by_name` it has come through treev.h, and TREEV_OPS does not apply. */
bool treev_look_up(enum treev_op op, bool by_name, MPI_Comm comm, struct treev_choice *choice);

/* Then this runs it on the tree or natively, and returns what the MPI function is to return. */
int treev_dispatch(struct treev_call *call, struct treev_choice *choice);

/* For MPI_Comm_idup. Open MPI could match a reduction of ours with one that the copying has yet to
 * start, so a communicator without a channel stays native. All its ranks know that by themselves.
 */
void treev_notice_idup(MPI_Comm comm);

#endif
