#include "collect.h"

#include "call/arguments.h"
#include "call/errors.h"
#include "treev.h"
#include "wait/combine.h"

#include <limits.h>
#include <stdlib.h>

static int allocate_counts(struct treev_call *call)
{
    call->all = (struct treev_buffer){.type = call->own.type,
                                      .counts = calloc((size_t)call->ranks, sizeof(int)),
                                      .displs = calloc((size_t)call->ranks, sizeof(int)),
                                      .is_ascending = true};
    return call->all.counts && call->all.displs ? MPI_SUCCESS : MPI_ERR_NO_MEM;
}

static int find_counts(struct treev_call *call, treev_size_finder *bytes_of, void *context)
{
    const int64_t size = call->own.type.size;
    int *const counts = (int *)call->all.counts;
    for (int rank = 0; size && rank < call->ranks; rank++) {
        const int64_t bytes = bytes_of(context, rank);
        counts[rank] = (int)(bytes / size);
        if (counts[rank] * size != bytes)
            return MPI_ERR_TYPE;
    }
    return MPI_SUCCESS;
}

static int allocate_blocks(struct treev_call *call)
{
    struct treev_buffer *const all = &call->all;
    const struct treev_type *const type = &all->type;
    int *const displs = (int *)all->displs;
    int64_t total = 0;
    call->load.blocks = 0;
    for (int rank = 0; rank < call->ranks; rank++) {
        displs[rank] = (int)total;
        total += treev_count(all, rank);
        call->load.blocks += treev_count(all, rank) > 0;
        if (total > INT_MAX)
            return MPI_ERR_COUNT;
    }
    if (type->true_lower_bound < 0 || type->extent < 0) /* the data would start before its memory */
        return MPI_ERR_TYPE;
    /* The last element may reach beyond its extent, and even no data needs an address. */
    const int64_t overhang =
        treev_max(type->true_lower_bound + type->true_extent - type->extent, 1);
    all->base = malloc((size_t)(total * type->extent + overhang));
    call->load.bytes = total * type->size;
    return all->base ? MPI_SUCCESS : MPI_ERR_NO_MEM;
}

void treev_hand_over(struct treev_call *call, int error)
{
    struct treev_buffer *const all = &call->all;
    if (error == MPI_SUCCESS) {
        *call->collected = (void *)all->base;
        *call->collected_counts = (int *)all->counts;
    } else {
        free((void *)all->base);
        free((void *)all->counts);
    }
    free((void *)all->displs);
    *all = (struct treev_buffer){.is_ascending = true, .is_bare = true};
}

void treev_make_room(struct treev_call *call, treev_size_finder *bytes_of, void *context)
{
    int error = allocate_counts(call);
    if (error == MPI_SUCCESS)
        error = find_counts(call, bytes_of, context);
    if (error == MPI_SUCCESS)
        error = allocate_blocks(call);
    if (error == MPI_SUCCESS) {
        call->all.is_dense = call->all.type.size && treev_is_dense(&call->all.type);
        call->all.is_bare = call->all.is_dense;
        return;
    }
    treev_note_error(call, error);
    treev_hand_over(call, error);
    call->drops_blocks = true;
}

/* Tells all ranks whether the root has failed. */
static int share_error(const struct treev_call *call, int error)
{
    const struct treev_waiter waiter = {
        .op = call->op, .awaited = TREEV_MESSAGE, .comm = call->comm};
    int64_t worst = error;
    const int failure = treev_combine(waiter, &(struct treev_word){TREEV_MAX, &worst}, 1);
    return failure != MPI_SUCCESS ? failure : (int)worst;
}

/* Gives the root its buffers, by an MPI_Gather of the counts. */
static int prepare_root(struct treev_call *call, int count, int root)
{
    const bool is_root = call->rank == root;
    const int error = share_error(call, is_root ? allocate_counts(call) : MPI_SUCCESS);
    if (error != MPI_SUCCESS)
        return error;
    PMPI_Gather(&count, 1, MPI_INT, (void *)call->all.counts, 1, MPI_INT, root, call->comm);
    return share_error(call, is_root ? allocate_blocks(call) : MPI_SUCCESS);
}

static int check_arguments(struct treev_call *call)
{
    struct treev_known_types known = {.oldest = 0};
    treev_inspect(call, &known);
    if (call->argument_error)
        return call->argument_error;
    return call->own.type.handle == MPI_DATATYPE_NULL ? MPI_ERR_TYPE : MPI_SUCCESS;
}

int treev_collect_natively(struct treev_call *call)
{
    const struct treev_buffer *const own = &call->own, *const all = &call->all;
    int is_inter = 0;
    int error = PMPI_Comm_test_inter(call->comm, &is_inter);
    if (error != MPI_SUCCESS)
        return error;
    PMPI_Comm_rank(call->comm, &call->rank);
    PMPI_Comm_size(call->comm, &call->ranks);
    error = is_inter ? MPI_ERR_COMM : check_arguments(call);
    if (error != MPI_SUCCESS)
        return treev_raise(call, error);

    const int root = call->root == TREEV_ANY_ROOT ? 0 : call->root;
    const int count = call->load.bytes ? (int)own->count : 0;
    error = prepare_root(call, count, root);
    if (error != MPI_SUCCESS) {
        treev_hand_over(call, error);
        return treev_raise(call, error);
    }
    error = PMPI_Gatherv(own->base, count, own->type.handle, (void *)all->base, all->counts,
                         all->displs, own->type.handle, root, call->comm);
    treev_hand_over(call, error);
    return error;
}
