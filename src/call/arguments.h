/* Checks a call's arguments, on this rank alone. As natively, a call that is refused has not
 * happened: it takes no part, and the other ranks wait for this one to try again. */
#ifndef TREEV_ARGUMENTS_H
#define TREEV_ARGUMENTS_H

#include "call.h"

/* Measures the buffers that matter on this rank, and sets call->argument_error if no MPI would
 * accept them. The call's rank and ranks have to be known. */
void treev_inspect(struct treev_call *call, struct treev_known_types *known);

/* Makes an inspected call ready to run on its private communicator. Returns why it is refused, if
 * it is, and raises nothing. In either case it has to be dismissed. */
int treev_admit(struct treev_call *call);
void treev_dismiss(struct treev_call *call);

/* Whether a native call's error shows that it was refused. */
bool treev_is_refusal(int error);

#endif
