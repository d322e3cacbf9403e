/* What treev needs of each maker's driver. */
#ifndef TREEV_DRIVERS_H
#define TREEV_DRIVERS_H

#include <stdbool.h>
#include <stddef.h>

struct treev_driver {
    const char *library;        /* how its file name starts */
    void (*bind)(void *handle); /* looks up its functions; several threads may do so at once */
    bool (*owns)(const void *address);

    /* NULL if it has none. `owned` is whichever of `to` and `from` it owns. */
    bool (*copy)(void *to, const void *from, size_t bytes, const void *owned);
};

extern const struct treev_driver treev_cuda, treev_hsa, treev_hip;

#endif
