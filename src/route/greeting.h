/* The first thing that a communicator's ranks say to each other, and the only one whose form no
 * later version may change. It is safe when some ranks are without treev or have other settings. */
#ifndef TREEV_GREETING_H
#define TREEV_GREETING_H

#include "data/call.h"

/* Collective. Sets *refusal if the communicator must stay native, and returns the error of the
 * wait. Where ranks differ in version or in the settings that must be equal, rank 0 warns. */
int treev_greet(const struct treev_call *call, enum treev_reason *refusal, bool *is_one_node);

#endif
