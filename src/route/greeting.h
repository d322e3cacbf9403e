/* The first thing that ranks say to each other about an operation, and the only one whose form no
 * later version may change. It is safe when some ranks are without treev or have other settings. */
#ifndef TREEV_GREETING_H
#define TREEV_GREETING_H

#include "data/call.h"

struct treev_greeting {
    bool alike; /* in version and in the settings that must be equal; if not, rank 0 warns */
    bool cannot_create; /* some rank must not make a communicator */
};

/* Collective. A long wait is explained on standard error. */
struct treev_greeting treev_greet(const struct treev_call *call);

#endif
