/* Tells a GPU's memory from the host's. UCX and Open MPI load a GPU's driver into every process on
 * its node, so a loaded driver proves nothing, and is asked about each buffer. No answer is kept,
 * since the memory at an address can change. treev links no GPU library. */
#ifndef TREEV_GPU_H
#define TREEV_GPU_H

#include <stdbool.h>
#include <stddef.h>

/* As of now, for one may be loaded at any time. Without one, all memory is the host's. */
bool treev_has_gpu_driver(void);

/* Asks the drivers that the function above has found. In doubt, the memory is a device's. */
bool treev_is_on_device(const void *address);

/* Has the driver that owns one of the two addresses copy, and waits for that. False if no driver
 * could. */
bool treev_copy_by_driver(void *to, const void *from, size_t bytes);

#endif
