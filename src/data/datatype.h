/* What treev needs to know of the program's datatypes. */
#ifndef TREEV_DATATYPE_H
#define TREEV_DATATYPE_H

#include <mpi.h>
#include <stdbool.h>
#include <stdint.h>

struct treev_type {
    MPI_Datatype handle;
    bool plain; /* predefined and dense */
    int64_t size;
    MPI_Aint extent;
};

/* Fills in a type from its handle; false if that is invalid. `last` remembers a plain type, whose
 * handle can never come back as another. */
bool treev_ask_about_type(struct treev_type *type, struct treev_type *last);

static inline bool treev_measure_type(struct treev_type *type, struct treev_type *last)
{
    if (!last->plain || last->handle != type->handle)
        return treev_ask_about_type(type, last);
    *type = *last;
    return true;
}

/* Whether a type is known to be bare bytes in order. Only such a type may receive what was sent as
 * another: MPICH over UCX fails when a fragment ends inside an element of any other. */
bool treev_is_dense(MPI_Datatype type);

#endif
