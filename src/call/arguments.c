#include "arguments.h"

#include "base/compiler.h"
#include "gpu/gpu.h"
#include "process/mpi_library.h"
#include "treev.h"

#include <stdlib.h>
#include <string.h>

/* MPICH lets a misplaced MPI_IN_PLACE pass if there is no data. */
static int check_in_place(const struct treev_buffer *buffer)
{
    if (buffer->base != MPI_IN_PLACE)
        return MPI_SUCCESS;
    if (treev_mpi_is("Open MPI"))
        return MPI_ERR_ARG;
    return treev_is_empty(buffer) ? MPI_SUCCESS : MPI_ERR_BUFFER;
}

static int measure(struct treev_buffer *buffer, int blocks, struct treev_load *load,
                   struct treev_known_types *known)
{
    const int error = treev_measure_buffer(buffer, blocks, load, known);
    return error != MPI_SUCCESS ? error : check_in_place(buffer);
}

static bool has_valid_root(const struct treev_call *call)
{
    if (call->op == TREEV_COLLECT && call->root == TREEV_ANY_ROOT)
        return true;
    return call->root >= 0 && call->root < call->ranks;
}

static bool lacks_array(const struct treev_call *call)
{
    if (call->op == TREEV_COLLECT)
        return !call->collected || !call->collected_counts;
    return treev_has_all(call) && treev_has_counts(call->op) &&
           (!call->all.counts || !call->all.displs);
}

static int measure_buffers(struct treev_call *call, struct treev_known_types *known)
{
    if (!has_valid_root(call))
        return MPI_ERR_ROOT;
    if (lacks_array(call))
        return MPI_ERR_ARG;
    if (!treev_has_all(call))
        return measure(&call->own, 1, &call->load, known);
    const int error = measure(&call->all, call->ranks, &call->load, known);
    if (error != MPI_SUCCESS || treev_ignores_own(call))
        return error;
    struct treev_load own_load;
    return measure(&call->own, 1, &own_load, known);
}

/* With MPI_BOTTOM, the parts of one element may lie in several kinds of memory. */
static bool is_on_device(const struct treev_buffer *buffer)
{
    if (treev_is_empty(buffer))
        return false;
    return !buffer->base || treev_is_on_device((void *)buffer->range.first);
}

TREEV_HOT void treev_inspect(struct treev_call *call, struct treev_known_types *known)
{
    call->argument_error = measure_buffers(call, known);
    if (call->argument_error || !treev_has_gpu_driver())
        return;
    call->own.is_on_device = is_on_device(&call->own);
    call->all.is_on_device = is_on_device(&call->all);
    call->load.is_on_device = call->own.is_on_device || call->all.is_on_device;
}

/* MPI judges the buffer in a send to nobody, so it accepts here what it accepts natively. */
static int ask_mpi(const struct treev_call *call, const struct treev_buffer *buffer)
{
    const struct treev_type *const type = &buffer->type;
    if (treev_is_empty(buffer) && type->handle != MPI_DATATYPE_NULL)
        return MPI_SUCCESS;
    if (type->is_plain && buffer->range.first)
        return MPI_SUCCESS;
    void *const first = (void *)(buffer->range.first - (uintptr_t)type->true_lower_bound);
    const int count = treev_is_empty(buffer) ? 0 : 1;
    return PMPI_Send(first, count, type->handle, MPI_PROC_NULL, 0, call->private_comm);
}

static const struct treev_buffer *receiving_buffer(const struct treev_call *call)
{
    return treev_is_scatter(call->op) ? &call->own : &call->all;
}

/* Open MPI's collectives do not ask this of a type to receive with, nor of MPI_Scatter's other. */
static bool needs_commit(const struct treev_call *call, const struct treev_buffer *buffer)
{
    if (!treev_mpi_is("Open MPI"))
        return true;
    if (call->op == TREEV_SCATTER && call->own.base != MPI_IN_PLACE)
        return false;
    return buffer != receiving_buffer(call);
}

/* The program's own type is to stay as it is. */
static void commit_copy(struct treev_buffer *buffer)
{
    PMPI_Type_contiguous(1, buffer->type.handle, &buffer->type.handle);
    PMPI_Type_commit(&buffer->type.handle);
    buffer->has_own_type = true;
}

static int admit_buffer(const struct treev_call *call, struct treev_buffer *buffer)
{
    int error = ask_mpi(call, buffer);
    if (error == MPI_ERR_TYPE && buffer->type.size && !needs_commit(call, buffer)) {
        commit_copy(buffer);
        error = ask_mpi(call, buffer);
    }
    if (error != MPI_SUCCESS)
        return error;
    buffer->is_dense = treev_is_empty(buffer) || treev_is_dense(&buffer->type);
    buffer->is_bare = buffer->is_dense && !buffer->is_on_device;
    return MPI_SUCCESS;
}

/* A program may receive into its array of counts or displacements. treev reads those while it
 * stores, so it reads from a copy. */
static int copy_counts(struct treev_call *call)
{
    struct treev_buffer *const all = &call->all;
    if (!treev_holds_counts(receiving_buffer(call)->range, all, call->ranks))
        return MPI_SUCCESS;
    const size_t count_bytes = (size_t)treev_array_bytes(all, call->ranks);
    const size_t displ_bytes = all->is_wide ? call->ranks * sizeof(MPI_Aint) : count_bytes;
    char *const copy = malloc(count_bytes + displ_bytes);
    if (!copy)
        return MPI_ERR_NO_MEM;
    call->copied_counts = copy;
    all->counts = memcpy(copy, all->counts, count_bytes);
    all->displs = memcpy(copy + count_bytes, all->displs, displ_bytes);
    return MPI_SUCCESS;
}

TREEV_HOT int treev_admit(struct treev_call *call)
{
    int error = call->argument_error;
    if (error == MPI_SUCCESS && !treev_ignores_own(call))
        error = admit_buffer(call, &call->own);
    if (error != MPI_SUCCESS || !treev_has_all(call))
        return error;
    error = admit_buffer(call, &call->all);
    return error != MPI_SUCCESS ? error : copy_counts(call);
}

TREEV_HOT void treev_dismiss(struct treev_call *call)
{
    if (call->own.has_own_type)
        PMPI_Type_free(&call->own.type.handle);
    if (call->all.has_own_type)
        PMPI_Type_free(&call->all.type.handle);
    if (call->copied_counts)
        free(call->copied_counts);
}

bool treev_is_refusal(int error)
{
    int class = MPI_SUCCESS;
    if (error != MPI_SUCCESS)
        PMPI_Error_class(error, &class);
    return class == MPI_ERR_ARG || class == MPI_ERR_BUFFER || class == MPI_ERR_COUNT ||
           class == MPI_ERR_TYPE || class == MPI_ERR_ROOT;
}
