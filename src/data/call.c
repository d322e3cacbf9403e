#include "call.h"

#include "process.h"

#include <inttypes.h>
#include <stdlib.h>
#include <time.h>

/* Returns the class of what is wrong with the buffer. */
TREEV_INLINE int measure(struct treev_buffer *buffer, int blocks, struct treev_load *load,
                         struct treev_known_types *known)
{
    const struct treev_type *const type = &buffer->type;
    const bool has_type = treev_measure_type(&buffer->type, known);
    struct treev_load sum = {.blocks = 0};
    int64_t lowest = INT64_MAX, highest = INT64_MIN;
    bool is_ascending = type->true_extent <= type->extent;
    if (buffer->base == MPI_IN_PLACE)
        return MPI_ERR_BUFFER;
    for (int rank = 0; rank < blocks; rank++) {
        const int64_t count = treev_count(buffer, rank), bytes = count * type->size;
        if (count < 0 || (count && !has_type))
            return count < 0 ? MPI_ERR_COUNT : MPI_ERR_TYPE;
        if (!bytes)
            continue;
        const int64_t displ = treev_displ(buffer, rank);
        is_ascending &= displ > highest;
        lowest = treev_min(lowest, displ);
        highest = treev_max(highest, displ + count - 1);
        sum.blocks++;
        sum.bytes += bytes;
        sum.largest = treev_max(sum.largest, bytes);
        sum.small_blocks += bytes <= TREEV_SMALL_BLOCK;
    }
    if (sum.blocks) {
        const char *const first = treev_address_of(buffer, type->extent < 0 ? highest : lowest);
        buffer->first = (uintptr_t)first + (uintptr_t)type->true_lower_bound;
        buffer->end = buffer->first +
                      (uintptr_t)((highest - lowest) * labs(type->extent) + type->true_extent);
    }
    buffer->is_ascending = is_ascending;
    *load = sum;
    return MPI_SUCCESS;
}

/* With MPI_BOTTOM, the parts of one element may lie in several kinds of memory. */
static bool locate(struct treev_buffer *buffer)
{
    return buffer->is_on_device = buffer->first != buffer->end &&
                                  (!buffer->base || treev_is_on_device((void *)buffer->first));
}

TREEV_HOT void treev_inspect(struct treev_call *call, struct treev_known_types *known)
{
    const bool has_all = treev_has_all(call);
    struct treev_buffer *const all = &call->all;
    struct treev_load own_load;
    int error = MPI_SUCCESS;
    if (call->is_inspected)
        return;
    call->is_inspected = true;
    if (has_all)
        error = treev_has_counts(call->op) && (!all->counts || !all->displs)
                    ? MPI_ERR_ARG
                    : measure(all, call->ranks, &call->load, known);
    if (!error && !treev_ignores_own(call))
        error = measure(&call->own, 1, has_all ? &own_load : &call->load, known);
    if (call->op == TREEV_COLLECT && !error && (!call->collected || !call->collected_counts))
        error = MPI_ERR_ARG;
    call->argument_error = error;
    if (treev_has_gpu_driver())
        call->load.is_on_device = locate(&call->own) + locate(all) > 0;
}

/* MPICH's launcher drops the output that it has not yet read when a rank aborts. */
static void let_line_out(void)
{
    nanosleep(&(struct timespec){.tv_nsec = 300000000}, NULL);
}

/* The next call could get other data than its own, so an error that the program may ignore will not
 * do. */
__attribute__((cold)) static _Noreturn void stop(const struct treev_call *call, const char *what,
                                                 int rank, const char *cause)
{
    treev_say("stopping in %s on rank %d of %d (world rank %d): %s rank %d %s, which MPI forbids. "
              "Mend the program, or run it with TREEV_MODE=off.",
              treev_function_names[call->op], call->rank, call->ranks, treev_process.world_rank,
              what, rank, cause);
    let_line_out();
    PMPI_Abort(call->comm, EXIT_FAILURE);
    abort();
}

TREEV_HOT void treev_check_same_call(const struct treev_call *call, int sender, enum treev_op op,
                                     bool has_same_root)
{
    if (op != call->op || !has_same_root)
        stop(call, op != call->op ? "another operation of" : "a call with another root of", sender,
             "has met this call. Some rank has skipped a call, or makes them in another order");
}

TREEV_HOT int64_t treev_accept(struct treev_call *call, int rank, struct treev_block block,
                               int64_t room, bool has_dropped)
{
    if (!room)
        return 0;
    if (block.way != TREEV_INVALID && (has_dropped || !block.bytes))
        stop(call, "the block of", rank,
             has_dropped
                 ? "follows one that met a receive count of 0. Some rank has skipped a "
                   "call, or gave a count of 0 for a block that was sent"
                 : "is empty, and the receive count is not 0. Some rank has skipped a call, "
                   "or expects data that is not sent");
    if (block.way == TREEV_LOST)
        treev_lose(call, MPI_ERR_NO_MEM);
    if ((block.way == TREEV_INVALID || block.bytes > room) && call->error == MPI_SUCCESS) {
        call->error = block.bytes ? MPI_ERR_TRUNCATE : MPI_ERR_OTHER;
        call->misfit = (__typeof__(call->misfit)){rank, block.bytes, room};
    }
    return block.way == TREEV_LOST ? 0 : treev_min(block.bytes, room);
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
    char cause[MPI_MAX_ERROR_STRING] = "";
    int length = 0;
    if (call->misfit.bytes) {
        snprintf(cause, sizeof cause,
                 "the block of rank %d has %" PRId64 " bytes, %" PRId64
                 " more than the receive count allows",
                 call->misfit.rank, call->misfit.bytes, call->misfit.bytes - call->misfit.room);
    } else if (call->misfit.room) {
        snprintf(cause, sizeof cause,
                 "the block of rank %d is missing, since its sender's arguments are invalid",
                 call->misfit.rank);
    } else {
        PMPI_Error_class(error, &error);
        PMPI_Error_string(error, cause, &length);
    }
    treev_say("%s failed on rank %d of %d (world rank %d): %s", treev_function_names[call->op],
              call->rank, call->ranks, treev_process.world_rank, cause);
    let_line_out();
}

TREEV_HOT int treev_raise(const struct treev_call *call, int error)
{
    if (error == MPI_SUCCESS)
        return error;
    if (treev_process.settings.mode != TREEV_MODE_OFF && has_fatal_handler(call->comm))
        explain(call, error);
    PMPI_Comm_call_errhandler(call->comm, error);
    return error;
}
