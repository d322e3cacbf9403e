/* The first thing that a communicator's ranks say to each other. */
#ifndef TREEV_GREETING_H
#define TREEV_GREETING_H

#include "call/call.h"
#include "rule/reason.h"
#include "settings/settings.h"

/* What the greeting tells all ranks. */
struct treev_greeting {
    enum treev_reason refusal; /* why the communicator must stay native, if it must */
    bool is_one_node;
    struct treev_tuning tuning; /* rank 0's */
};

/* Collective, and safe when some ranks have another version or other settings. Returns the error of
 * the wait. */
int treev_greet(const struct treev_call *call, struct treev_greeting *greeting);

/* For a reduction on the program's communicator whose result cannot be treev's. */
_Noreturn void treev_stop_for_stranger(const struct treev_call *call);

#endif
