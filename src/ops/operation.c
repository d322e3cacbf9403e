#include "operation.h"

#include "overlap.h"

#define ADDRESS(number, name, function) &treev_##name##_operation,
const struct treev_operation *const treev_operations[TREEV_OP_COUNT] = {TREEV_OP_LIST(ADDRESS)};

static int verify(const struct treev_packer *packer, const struct treev_call *call)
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
    treev_begin(&exchange, channel, call, operation->scatters);
    if (call->invalid || !treev_check(&exchange, verify(&channel->packer, call))) {
        stand_in = *call;
        stand_in.own = stand_in.all = empty;
        stand_in.own.type.handle = MPI_BYTE;
        exchange.call = &stand_in;
    } else if (call->rank == call->root) {
        treev_check(&exchange, treev_alias_error(&exchange));
    }
    operation->on_tree(&exchange);
    treev_end(&exchange);
    return call->invalid ? operation->reject(call) : treev_raise(call, exchange.error);
}
