#include "operation.h"

#define ADDRESS(number, name, ...) &treev_##name##_operation,
const struct treev_operation *const treev_operations[TREEV_OP_COUNT] = {TREEV_MPI_OPS(ADDRESS) &
                                                                        treev_collect_operation};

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
#define CASE(number, name, function, ...)                                                          \
    case number:                                                                                   \
        return call->own.wide ? NATIVE(name, PMPI_##function##_c) : NATIVE(name, PMPI_##function);
#else
#define CASE(number, name, function, ...)                                                          \
    case number:                                                                                   \
        return NATIVE(name, PMPI_##function);
#endif

int treev_call_mpi(struct treev_call *call)
{
    switch (call->op) {
        TREEV_MPI_OPS(CASE) /* NOLINT(*-narrowing-conversions): the counts came from ints */
    default:
        return MPI_ERR_INTERN;
    }
}

TREEV_HOT int treev_run(struct treev_channel *channel, struct treev_call *call,
                        enum treev_reason *reason)
{
    const struct treev_operation *const operation = treev_operations[call->op];
    channel->packer.access = treev_buffer_access();
    *reason = operation->run(channel, call);
    if (*reason && call->error == MPI_SUCCESS)
        return operation->native(call);
    treev_count_call(channel);
    return call->invalid ? operation->reject(call) : treev_raise(call, call->error);
}
