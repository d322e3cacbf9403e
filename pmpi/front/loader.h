/* Finds and opens the back end that was built for an MPI. */
#ifndef TREEV_LOADER_H
#define TREEV_LOADER_H

#include "common/backend_interface.h"

/* Every MPI defines it and tools leave it alone, so its address identifies the library. */
#define TREEV_LANDMARK "PMPI_Get_version"

struct treev_backend {
    void *handle; /* for dlsym */
    const struct treev_backend_interface *interface;
};

/* `mpi` is a landmark. NULL if there is no back end, which the user is told once on each host,
 * unless `quiet`. Only the first MPI that is asked about can have one. */
const struct treev_backend *treev_backend_for(const void *mpi, bool quiet);

/* NULL if none has been opened. */
const struct treev_backend *treev_backend_in_use(void);

#endif
