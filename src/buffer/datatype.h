/* What treev needs to know of the program's datatypes. */
#ifndef TREEV_DATATYPE_H
#define TREEV_DATATYPE_H

#include <mpi.h>
#include <stdbool.h>
#include <stdint.h>

struct treev_type {
    MPI_Datatype handle;
    bool is_plain; /* predefined, and without gaps */
    int64_t size;
    MPI_Aint extent, true_lower_bound, true_extent;
};

/* The plain types that a communicator has met. Their handles never come back as other types. */
enum { TREEV_KNOWN_TYPES = 8 };
struct treev_known_types {
    struct treev_known_type {
        MPI_Datatype handle;
        int size;
    } types[TREEV_KNOWN_TYPES];
    int oldest;
};

/* 0 unless the type is among them. */
static inline int64_t treev_known_size(const struct treev_known_types *known, MPI_Datatype handle)
{
    for (int i = 0; i < TREEV_KNOWN_TYPES; i++)
        if (known->types[i].handle == handle)
            return known->types[i].size;
    return 0;
}

/* Fills in a type from its handle; false, with a size of 0, if that is invalid. */
bool treev_measure_type(struct treev_type *type, struct treev_known_types *known);

/* Whether any number of its elements are just bytes in order, without gaps. */
bool treev_is_dense(const struct treev_type *type);

#endif
