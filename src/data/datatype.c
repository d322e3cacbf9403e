/* What treev needs to know of the program's datatypes. */
#include "call.h"

#if defined(PIC) && defined(MPICH_VERSION) /* an older library with this ABI may lack them */
#pragma weak PMPI_Type_get_envelope_c
#define EXISTS(function) ((function) != NULL)
#else
#define EXISTS(function) true
#endif

#if defined(HAVE_PMPI_GATHERV_C) && !defined(MPICH_VERSION) /* where the other is deprecated */
#define TYPE_SIZE PMPI_Type_size_c
#else
#define TYPE_SIZE PMPI_Type_size_x
#endif

/* MPI_UNDEFINED for a type made with large counts. */
static int combiner_of(MPI_Datatype type)
{
    int combiner = MPI_UNDEFINED, unused = 0;
#ifdef HAVE_PMPI_GATHERV_C
    MPI_Count other_counts = 0, large_counts = 0;
    if (EXISTS(PMPI_Type_get_envelope_c)) {
        PMPI_Type_get_envelope_c(type, &other_counts, &other_counts, &large_counts, &other_counts,
                                 &combiner);
        return large_counts ? MPI_UNDEFINED : combiner;
    }
#endif
    PMPI_Type_get_envelope(type, &unused, &unused, &unused, &combiner);
    return combiner;
}

/* Size equal to extent is not enough: the type may be permuted. */
bool treev_is_dense(MPI_Datatype type)
{
    const int combiner = combiner_of(type);
    MPI_Datatype inner = MPI_DATATYPE_NULL;
    MPI_Aint lower_bound = 0, extent = 0;
    int size = 0, count = 0;
    if (combiner == MPI_COMBINER_NAMED) {
        PMPI_Type_size(type, &size);
        PMPI_Type_get_extent(type, &lower_bound, &extent);
        return size == extent;
    }
    if (combiner != MPI_COMBINER_CONTIGUOUS && combiner != MPI_COMBINER_DUP)
        return false;
    PMPI_Type_get_contents(type, 1, 0, 1, &count, &extent, &inner);
    const bool dense = treev_is_dense(inner);
    const int made_by = combiner_of(inner);
    if (made_by != MPI_COMBINER_NAMED && made_by != MPI_COMBINER_F90_REAL &&
        made_by != MPI_COMBINER_F90_COMPLEX && made_by != MPI_COMBINER_F90_INTEGER)
        PMPI_Type_free(&inner);
    return dense;
}

TREEV_HOT bool treev_measure_type(struct treev_type *type, struct treev_known_types *known)
{
    MPI_Count size = treev_known_size(known, type->handle);
    MPI_Aint lower_bound = 0;
    *type = (struct treev_type){type->handle, size != 0, size, (MPI_Aint)size, 0, (MPI_Aint)size};
    if (size)
        return true;
    if (type->handle == MPI_DATATYPE_NULL || !type->handle ||
        TYPE_SIZE(type->handle, &size) != MPI_SUCCESS)
        return false;
    PMPI_Type_get_extent(type->handle, &lower_bound, &type->extent);
    PMPI_Type_get_true_extent(type->handle, &type->true_lower_bound, &type->true_extent);
    type->size = size;
    type->is_plain = size == type->extent && combiner_of(type->handle) == MPI_COMBINER_NAMED;
    if (type->is_plain) {
        known->next %= TREEV_KNOWN_TYPES;
        known->types[known->next].handle = type->handle;
        known->types[known->next++].size = (int)size;
    }
    return true;
}
