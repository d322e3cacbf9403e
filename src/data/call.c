#include "call.h"

#include "process.h"
#include "settings/say.h"

#include <inttypes.h>

TREEV_INLINE bool measure(struct treev_buffer *buffer, int blocks, struct treev_load *load,
                          struct treev_type *last_type)
{
    struct treev_load sum = {0, 0, 0, 0};
    if (buffer->base == MPI_IN_PLACE || !treev_measure_type(&buffer->type, last_type))
        return false;
    int64_t end = INT64_MIN;
    bool is_ascending = true;
    for (int rank = 0; rank < blocks; rank++) {
        const int64_t count = treev_count(buffer, rank), displ = treev_displ(buffer, rank);
        is_ascending &= displ >= end;
        end = (int64_t)((uint64_t)displ + (uint64_t)count);
        if (count < 0)
            return false;
        const int64_t bytes = count * buffer->type.size;
        sum.blocks += bytes > 0;
        sum.bytes += bytes;
        sum.largest = treev_max(sum.largest, bytes);
        sum.small_blocks += bytes > 0 && bytes <= TREEV_SMALL_BLOCK;
    }
    buffer->is_ascending = is_ascending;
    *load = sum;
    return true;
}

TREEV_HOT void treev_inspect_own(struct treev_call *call, struct treev_type *last_type)
{
    struct treev_buffer *const own = &call->own;
    call->inspected = true;
    if (treev_in_place(call))
        return;
    call->invalid =
        own->base == MPI_IN_PLACE || own->count < 0 || !treev_measure_type(&own->type, last_type);
    const int64_t bytes = call->invalid ? 0 : own->count * own->type.size;
    call->load = (struct treev_load){bytes > 0, bytes, 0, bytes};
}

TREEV_HOT void treev_inspect_regular(struct treev_call *call, struct treev_type *last_type)
{
    treev_inspect_own(call, last_type);
    if (call->rank == call->root)
        call->invalid |= !measure(&call->all, call->ranks, &call->load, last_type);
}

TREEV_HOT void treev_inspect_irregular(struct treev_call *call, struct treev_type *last_type)
{
    treev_inspect_own(call, last_type);
    if (call->rank == call->root)
        call->invalid |= !call->all.counts || !call->all.displs ||
                         !measure(&call->all, call->ranks, &call->load, last_type);
}

MPI_Errhandler treev_set_handler_aside(MPI_Comm comm)
{
    MPI_Errhandler handler = MPI_ERRHANDLER_NULL;
    PMPI_Comm_get_errhandler(comm, &handler);
    if (handler != MPI_ERRORS_RETURN)
        PMPI_Comm_set_errhandler(comm, MPI_ERRORS_RETURN);
    return handler;
}

void treev_restore_handler(MPI_Comm comm, MPI_Errhandler handler)
{
    if (handler != MPI_ERRORS_RETURN)
        PMPI_Comm_set_errhandler(comm, handler);
    PMPI_Errhandler_free(&handler);
}

static bool has_fatal_handler(MPI_Comm comm)
{
    MPI_Errhandler handler = MPI_ERRHANDLER_NULL;
    PMPI_Comm_get_errhandler(comm, &handler);
    bool fatal = handler == MPI_ERRORS_ARE_FATAL;
#ifdef MPI_ERRORS_ABORT
    fatal |= handler == MPI_ERRORS_ABORT;
#endif
    PMPI_Errhandler_free(&handler);
    return fatal;
}

/* The MPI library's own message would blame MPI_Comm_call_errhandler. */
__attribute__((noinline)) static void explain(const struct treev_call *call, int error)
{
    const struct treev_truncation truncation = call->truncation;
    char cause[MPI_MAX_ERROR_STRING] = "";
    int length = 0;
    if (truncation.excess) {
        snprintf(cause, sizeof cause,
                 "the block of rank %d has %" PRId64 " bytes, %" PRId64
                 " more than the receive count allows",
                 truncation.rank, truncation.bytes, truncation.excess);
    } else if (call->has_fault && error == MPI_ERR_OTHER) {
        snprintf(cause, sizeof cause,
                 "a block is missing, since its sender's arguments are invalid");
    } else {
        PMPI_Error_class(error, &error);
        PMPI_Error_string(error, cause, &length);
    }
    treev_say("%s failed on rank %d of %d (world rank %d): %s", treev_function_names[call->op],
              call->rank, call->ranks, treev_process.world_rank, cause);
}

int treev_raise_error(const struct treev_call *call, int error)
{
    if (treev_process.settings.mode != TREEV_MODE_OFF && has_fatal_handler(call->comm))
        explain(call, error);
    PMPI_Comm_call_errhandler(call->comm, error);
    return error;
}
