/* treev_collect: the irregular gather, with the root's buffers made once the sizes are known. */
#include "ops.h"

#include "treev.h"

#include <limits.h>
#include <stdlib.h>

static int *allocate_counts(struct treev_call *call)
{
    int *const counts = calloc((size_t)call->ranks, sizeof *counts);
    call->all = (struct treev_buffer){.type = call->own.type,
                                      .counts = counts,
                                      .displs = calloc((size_t)call->ranks, sizeof(int)),
                                      .is_ascending = true,
                                      .is_bare = call->own.type.is_plain};
    return call->all.displs ? counts : NULL;
}

static int allocate_blocks(struct treev_call *call)
{
    struct treev_buffer *const all = &call->all;
    const MPI_Aint first_byte = all->type.true_lower_bound, bytes = all->type.true_extent;
    int64_t total = 0;
    for (int rank = 0; rank < call->ranks; rank++) {
        ((int *)all->displs)[rank] = (int)total;
        total += treev_count(all, rank);
        if (total > INT_MAX)
            return MPI_ERR_COUNT;
    }
    if (first_byte < 0 || all->type.extent < 0) /* the data would start before the allocation */
        return MPI_ERR_TYPE;
    const int64_t beyond_extent = first_byte + bytes > all->type.extent ? first_byte + bytes : 1;
    all->base = malloc((size_t)(total * all->type.extent + beyond_extent));
    call->load.bytes = total * all->type.size;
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
    *all = treev_empty_buffer();
}

void treev_make_room(struct treev_call *call, treev_block_finder *sent_by, void *context)
{
    const int64_t type_size = call->own.type.size;
    int *const counts = allocate_counts(call);
    int error = counts ? call->argument_error : MPI_ERR_NO_MEM;
    for (int rank = 0; error == MPI_SUCCESS && type_size && rank < call->ranks; rank++) {
        const struct treev_block block = sent_by(context, rank);
        counts[rank] = (int)(block.bytes / type_size);
        if (block.way == TREEV_INVALID || counts[rank] * type_size != block.bytes)
            error = block.way == TREEV_INVALID ? MPI_ERR_OTHER : MPI_ERR_TYPE;
    }
    call->argument_error = error != MPI_SUCCESS ? error : allocate_blocks(call);
    if (!treev_check(call, call->argument_error))
        treev_hand_over(call, call->error);
}

static int worst_of_all(int error, const struct treev_call *call)
{
    int64_t worst = error;
    const int failure =
        treev_combine((struct treev_waiter){call, TREEV_MESSAGE, call->comm}, &worst, sizeof worst);
    return error != MPI_SUCCESS ? error : failure != MPI_SUCCESS ? failure : (int)worst;
}

/* MPI_Gather of the counts, then MPI_Gatherv. */
int treev_collect_natively(struct treev_call *call)
{
    const struct treev_buffer *const own = &call->own, *const all = &call->all;
    const int root = call->root == TREEV_ANY_ROOT ? 0 : call->root;
    int inter = 0;
    int error = PMPI_Comm_test_inter(call->comm, &inter);
    if (error != MPI_SUCCESS)
        return error;
    PMPI_Comm_rank(call->comm, &call->rank);
    PMPI_Comm_size(call->comm, &call->ranks);
    if (inter || root < 0 || root >= call->ranks)
        return treev_raise(call, inter ? MPI_ERR_COMM : MPI_ERR_ROOT);

    treev_inspect(call, &(struct treev_known_types){.next = 0});
    const int count = call->load.bytes ? (int)own->count : 0;
    error = call->argument_error                    ? call->argument_error
            : own->type.handle == MPI_DATATYPE_NULL ? MPI_ERR_TYPE
                                                    : MPI_SUCCESS;
    if (call->rank == root && !allocate_counts(call))
        error = MPI_ERR_NO_MEM;
    error = worst_of_all(error, call);
    if (error == MPI_SUCCESS) {
        PMPI_Gather(&count, 1, MPI_INT, (void *)all->counts, 1, MPI_INT, root, call->comm);
        error = worst_of_all(call->rank == root ? allocate_blocks(call) : MPI_SUCCESS, call);
    }
    if (error != MPI_SUCCESS) {
        treev_hand_over(call, error);
        return treev_raise(call, error);
    }
    error = PMPI_Gatherv(own->base, count, own->type.handle, (void *)all->base, all->counts,
                         all->displs, own->type.handle, root, call->comm);
    treev_hand_over(call, error);
    return error;
}
