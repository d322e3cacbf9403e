/* Which other libraries this process has loaded. */
#ifndef TREEV_LOADED_H
#define TREEV_LOADED_H

#include <stdbool.h>
#include <stdint.h>

/* Here and below, `name` is how the library's file name starts. */
bool treev_is_loaded(const char *name);

/* A handle for dlsym, which keeps the library loaded; NULL if it is not loaded. */
void *treev_hold_library(const char *name);

/* A number that changes whenever a library is loaded. */
uint64_t treev_count_loads(void);

#endif
