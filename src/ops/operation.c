#include "operation.h"

#include "allgatherv.h"
#include "overlap.h"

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

static inline int verify(const struct treev_packer *packer, const struct treev_call *call)
{
    int error = MPI_SUCCESS;
    if (!treev_in_place(call))
        error = treev_verify(packer, &call->own, 1);
    if (error == MPI_SUCCESS && call->rank == call->root)
        error = treev_verify(packer, &call->all, call->ranks);
    return error;
}

/* A rank with bad arguments takes part with empty buffers, so that it leaves nobody waiting. */
TREEV_HOT int treev_run_on_tree(struct treev_channel *channel, struct treev_call *call)
{
    static const struct treev_buffer empty = {.base = NULL};
    const struct treev_operation *const operation = treev_operations[call->op];
    struct treev_exchange exchange;
    struct treev_call stand_in;
    if (treev_flow_of(call->op) == TREEV_TO_ALL)
        return treev_raise(call, treev_allgather(channel, call, verify(&channel->packer, call)));
    treev_begin(&exchange, channel, call, treev_flow_of(call->op) == TREEV_FROM_ROOT);
    if (call->invalid || !treev_check(&exchange, verify(&channel->packer, call))) {
        stand_in = *call;
        stand_in.own = stand_in.all = empty;
        stand_in.own.type.handle = MPI_BYTE;
        exchange.call = &stand_in;
    } else if (call->rank == call->root) {
        treev_check(&exchange, treev_alias_error(channel, call));
    }
    operation->on_tree(&exchange);
    treev_end(&exchange);
    return call->invalid ? operation->reject(call) : treev_raise(call, exchange.error);
}
