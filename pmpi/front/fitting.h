/* Whether a back end will do for an MPI that it may not have been built on. `mpi` is any address in
 * that library, and `backend` a handle from dlopen. */
#ifndef TREEV_FITTING_H
#define TREEV_FITTING_H

#include <stdbool.h>

bool treev_has_mpich_abi(const void *mpi);

/* For a back end that names no MPI library. Returns a function that this one lacks, or NULL. */
const char *treev_bind_to_mpi(void *backend, const void *mpi);

/* Ranks that mix bindings would hang if only some reached treev. Returns a call of the MPI's that
 * would get past the back end, or NULL. */
const char *treev_unserved_call(void *backend, const void *mpi);

#endif
