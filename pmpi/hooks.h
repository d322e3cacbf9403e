/* What the front asks of a back end, beyond the calls themselves. */
#ifndef TREEV_HOOKS_H
#define TREEV_HOOKS_H

#include "settings.h"

bool treev_backend_takes(enum treev_op op);
void treev_backend_exit(void);

#endif
