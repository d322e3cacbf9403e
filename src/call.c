#include "call.h"

#include "collect.h"

static bool measure_type(struct treev_buffer *buffer)
{
    MPI_Count size = 0;
    MPI_Aint lower_bound = 0;
    if (buffer->type == MPI_DATATYPE_NULL || !buffer->type || buffer->base == MPI_IN_PLACE ||
        PMPI_Type_size_x(buffer->type, &size) != MPI_SUCCESS)
        return false;
    PMPI_Type_get_extent(buffer->type, &lower_bound, &buffer->extent);
    buffer->type_size = size;
    return true;
}

static bool measure(struct treev_buffer *buffer, int blocks, struct treev_load *load)
{
    int64_t elements = 0, filled = 0;
    if (!measure_type(buffer))
        return false;
    for (int rank = 0; rank < blocks; rank++) {
        const int64_t count = treev_count(buffer, rank);
        if (count < 0)
            return false;
        elements += count;
        filled += count > 0;
    }
    *load = (struct treev_load){buffer->type_size ? filled : 0, elements * buffer->type_size};
    return true;
}

void treev_inspect(struct treev_call *call)
{
    call->invalid = !treev_in_place(call) && !measure(&call->own, 1, &call->load);
    if (call->op == TREEV_COLLECT)
        call->invalid |= treev_in_place(call) || !call->collected || !call->collected_counts;
    else if (call->rank == call->root)
        call->invalid |= (!treev_is_regular(call->op) && !(call->all.counts && call->all.displs)) ||
                         !measure(&call->all, call->ranks, &call->load);
}

int treev_raise(const struct treev_call *call, int error)
{
    if (error != MPI_SUCCESS)
        PMPI_Comm_call_errhandler(call->comm, error);
    return error;
}

#ifdef HAVE_PMPI_GATHERV_C
#define NATIVE(name, ...) (own->wide ? PMPI_##name##_c(__VA_ARGS__) : PMPI_##name(__VA_ARGS__))
#else
#define NATIVE(name, ...) PMPI_##name(__VA_ARGS__)
#endif

int treev_native(struct treev_call *call)
{
    const struct treev_buffer *const own = &call->own, *const all = &call->all;
    /* NOLINTBEGIN(*-narrowing-conversions): a count that is narrowed came from an int */
    switch (call->op) {
    case TREEV_GATHERV:
        return NATIVE(Gatherv, own->base, own->count, own->type, (void *)all->base, all->counts,
                      all->displs, all->type, call->root, call->comm);
    case TREEV_SCATTERV:
        return NATIVE(Scatterv, all->base, all->counts, all->displs, all->type, (void *)own->base,
                      own->count, own->type, call->root, call->comm);
    case TREEV_GATHER:
        return NATIVE(Gather, own->base, own->count, own->type, (void *)all->base, all->count,
                      all->type, call->root, call->comm);
    case TREEV_SCATTER:
        return NATIVE(Scatter, all->base, all->count, all->type, (void *)own->base, own->count,
                      own->type, call->root, call->comm);
    default:
        return treev_collect_natively(call);
    }
    /* NOLINTEND(*-narrowing-conversions) */
}
