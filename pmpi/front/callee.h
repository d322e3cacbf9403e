/* The function that a call would have reached without treev. */
#ifndef TREEV_CALLEE_H
#define TREEV_CALLEE_H

#include <stdbool.h>

struct treev_callee {
    void *function; /* NULL if nothing else has the name */
    bool is_for_all_callers;
};

/* `caller` is a return address. */
struct treev_callee treev_callee(const void *caller, const char *name);

#endif
