/* Turns a call back into the arguments of its PMPI_ function. */
#include "ops.h"

#include "collect.h"

#define VALUE(kind, name) VALUE_##kind(call->TREEV_FIELD_##name),
#define VALUE_in(field) field
#define VALUE_out(field) (void *)(field)
#define VALUE_count VALUE_in
#define VALUE_counts VALUE_in
#define VALUE_displs VALUE_in
#define VALUE_type VALUE_in
#define VALUE_root VALUE_in
#define NATIVE(name, function) function(TREEV_ARGUMENTS_##name(VALUE) call->comm)
#ifdef HAVE_PMPI_GATHERV_C
#define CASE(number, name, function)                                                               \
    case number:                                                                                   \
        return call->own.is_wide ? NATIVE(name, PMPI_##function##_c)                               \
                                 : NATIVE(name, PMPI_##function);
#else
#define CASE(number, name, function)                                                               \
    case number:                                                                                   \
        return NATIVE(name, PMPI_##function);
#endif

TREEV_HOT int treev_call_mpi(struct treev_call *call)
{
    switch (call->op) {
        TREEV_MPI_OPS(CASE) /* NOLINT(*-narrowing-conversions): the counts came from ints */
    default:
        return treev_collect_natively(call);
    }
}
