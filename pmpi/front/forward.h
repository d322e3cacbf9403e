/* Sends a call to its target, and remembers that for the next. */
#ifndef TREEV_FORWARD_H
#define TREEV_FORWARD_H

#include "entry.h"

/* NULL if there is none. `arguments` has TREEV_MOST_ARGUMENTS elements, here and below. */
void *treev_target_for(struct treev_entry *entry, const void *caller, void **arguments);

int treev_forward(struct treev_entry *entry, const void *caller, void **arguments);

#endif
