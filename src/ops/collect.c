/* treev_collect: the irregular gather, with the root's buffers made once the sizes are known. */
#include "gatherv.h"
#include "operation.h"
#include "rooted.h"
#include "treev.h"

#include <limits.h>
#include <stdlib.h>

static int *allocate_counts(struct treev_call *call)
{
    int *const counts = calloc((size_t)call->ranks, sizeof *counts);
    call->all = call->own;
    call->all.base = NULL;
    call->all.counts = counts;
    call->all.displs = calloc((size_t)call->ranks, sizeof(int));
    return call->all.displs ? counts : NULL;
}

static int allocate_blocks(struct treev_call *call)
{
    struct treev_buffer *const all = &call->all;
    MPI_Aint first_byte = 0, bytes = 0;
    int64_t total = 0;
    for (int rank = 0; rank < call->ranks; rank++) {
        ((int *)all->displs)[rank] = (int)total;
        total += treev_count(all, rank);
        if (total > INT_MAX)
            return MPI_ERR_COUNT;
    }
    PMPI_Type_get_true_extent(all->type.handle, &first_byte, &bytes);
    if (first_byte < 0 || all->type.extent < 0) /* the data would start before the allocation */
        return MPI_ERR_TYPE;
    const int64_t beyond_extent = first_byte + bytes > all->type.extent ? first_byte + bytes : 1;
    all->base = malloc((size_t)(total * all->type.extent + beyond_extent));
    call->load.bytes = total * all->type.size;
    return all->base ? MPI_SUCCESS : MPI_ERR_NO_MEM;
}

/* Gives the program the memory in call->all, or frees it after an error. */
static void hand_over(struct treev_call *call, int error)
{
    struct treev_buffer *const all = &call->all;
    if (error == MPI_SUCCESS && !call->invalid) {
        *call->collected = (void *)all->base;
        *call->collected_counts = (int *)all->counts;
    } else {
        free((void *)all->base);
        free((void *)all->counts);
    }
    free((void *)all->displs);
    *all = (struct treev_buffer){.type = {.handle = MPI_BYTE}};
}

/* After a failure the root has no room at all. */
static void make_room(struct treev_call *call, struct treev_sizes sent)
{
    const int64_t type_size = call->own.type.size;
    int *const counts = allocate_counts(call);
    int error = counts ? MPI_SUCCESS : MPI_ERR_NO_MEM;
    for (int rank = 0; counts && type_size && rank < call->ranks; rank++) {
        const int64_t bytes = sent.of(sent.context, rank);
        counts[rank] = (int)(bytes / type_size);
        if (counts[rank] * type_size != bytes)
            error = MPI_ERR_TYPE;
    }
    if (call->has_fault)
        error = MPI_ERR_OTHER;
    if (error == MPI_SUCCESS)
        error = allocate_blocks(call);
    if (!treev_check(call, error))
        hand_over(call, error);
}

static void play(struct treev_channel *channel, struct treev_call *call)
{
    treev_gather(channel, call, make_room);
    hand_over(call, call->error);
}

static enum treev_reason run(struct treev_channel *channel, struct treev_call *call)
{
    return treev_run_rooted(channel, call, play);
}

static void inspect(struct treev_call *call, struct treev_type *last_type)
{
    treev_inspect_own(call, last_type);
    call->invalid |= treev_in_place(call) || !call->collected || !call->collected_counts;
}

static int fault_of(const struct treev_call *call)
{
    if (!call->invalid)
        return MPI_SUCCESS;
    if (call->own.count < 0)
        return MPI_ERR_COUNT;
    return call->own.type.handle == MPI_DATATYPE_NULL ? MPI_ERR_TYPE : MPI_ERR_ARG;
}

static int reject(struct treev_call *call)
{
    return treev_raise(call, fault_of(call));
}

static int worst_of_all(int error, const struct treev_call *call)
{
    int64_t worst = error;
    const int failure =
        treev_maximise((struct treev_waiter){call, TREEV_MESSAGE, call->comm}, &worst, 1);
    return error != MPI_SUCCESS ? error : failure != MPI_SUCCESS ? failure : (int)worst;
}

/* MPI_Gather of the counts, then MPI_Gatherv. */
static int native(struct treev_call *call)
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

    inspect(call, &(struct treev_type){.plain = false});
    const int count = call->load.bytes ? (int)own->count : 0;
    error = fault_of(call);
    if (call->rank == root && !allocate_counts(call))
        error = MPI_ERR_NO_MEM;
    error = worst_of_all(error, call);
    if (error == MPI_SUCCESS) {
        PMPI_Gather(&count, 1, MPI_INT, (void *)all->counts, 1, MPI_INT, root, call->comm);
        error = worst_of_all(call->rank == root ? allocate_blocks(call) : MPI_SUCCESS, call);
    }
    if (error != MPI_SUCCESS) {
        hand_over(call, error);
        return treev_raise(call, error);
    }
    error = PMPI_Gatherv(own->base, count, own->type.handle, (void *)all->base, all->counts,
                         all->displs, own->type.handle, root, call->comm);
    hand_over(call, error);
    return error;
}

const struct treev_operation treev_collect_operation = {inspect, native, run, reject};
