#include "errors.h"

#include "base/compiler.h"
#include "base/nanoseconds.h"
#include "job/say.h"
#include "process/process.h"

#include <inttypes.h>
#include <stdlib.h>
#include <time.h>

/* MPICH's launcher drops the output that it has not yet read when a rank aborts. */
static void let_line_out(void)
{
    nanosleep(&(struct timespec){.tv_nsec = 300L * TREEV_MILLISECOND}, NULL);
}

void treev_stop(const struct treev_call *call, const char *cause)
{
    treev_say("stopping in %s on rank %d of %d (world rank %d): %s, which MPI forbids. Mend the "
              "program, or run it with TREEV_MODE=off.",
              treev_function_names[call->op], call->rank, call->ranks, treev_process.job.rank,
              cause);
    let_line_out();
    PMPI_Abort(call->comm, EXIT_FAILURE);
    abort();
}

__attribute__((cold, noinline)) static _Noreturn void
stop_for(const struct treev_call *call, const char *what, int rank, const char *fault)
{
    char cause[256];
    snprintf(cause, sizeof cause, "%s of rank %d %s", what, rank, fault);
    treev_stop(call, cause);
}

TREEV_HOT void treev_check_same_call(const struct treev_call *call, int sender, enum treev_op op,
                                     bool has_same_root)
{
    static const char fault[] =
        "has met this call. Some rank has skipped a call, or makes them in another order";
    if (op != call->op)
        stop_for(call, "another operation", sender, fault);
    if (!has_same_root)
        stop_for(call, "a call with another root", sender, fault);
}

TREEV_HOT void treev_check_in_step(const struct treev_call *call, int rank,
                                   struct treev_block block, bool has_dropped)
{
    if (has_dropped)
        stop_for(call, "the block", rank,
                 "follows one that met a receive count of 0. Some rank has skipped a call, or gave "
                 "a count of 0 for a block that was sent");
    if (!block.bytes)
        stop_for(call, "the block", rank,
                 "is empty, and the receive count is not 0. Some rank has skipped a call, or "
                 "expects data that is not sent");
}

TREEV_HOT int64_t treev_accept(struct treev_call *call, int rank, struct treev_block block,
                               int64_t room)
{
    if (!room)
        return 0;
    if (block.way == TREEV_LOST) {
        treev_note_loss(call, MPI_ERR_NO_MEM);
        return 0;
    }
    if (block.bytes > room && call->error == MPI_SUCCESS) {
        call->error = MPI_ERR_TRUNCATE;
        call->misfit = (struct treev_misfit){.rank = rank, .bytes = block.bytes, .room = room};
    }
    return treev_min(block.bytes, room);
}

MPI_Errhandler treev_set_handler_aside(MPI_Comm comm)
{
    MPI_Errhandler handler = MPI_ERRHANDLER_NULL;
    PMPI_Comm_get_errhandler(comm, &handler);
    if (handler != MPI_ERRORS_RETURN)
        PMPI_Comm_set_errhandler(comm, MPI_ERRORS_RETURN);
    return handler;
}

/* A handler that another thread has set meanwhile stays. */
void treev_restore_handler(MPI_Comm comm, MPI_Errhandler handler)
{
    MPI_Errhandler current = MPI_ERRHANDLER_NULL;
    PMPI_Comm_get_errhandler(comm, &current);
    if (current == MPI_ERRORS_RETURN && handler != MPI_ERRORS_RETURN)
        PMPI_Comm_set_errhandler(comm, handler);
    PMPI_Errhandler_free(&current);
    PMPI_Errhandler_free(&handler);
}

static bool has_fatal_handler(MPI_Comm comm)
{
    MPI_Errhandler handler = MPI_ERRHANDLER_NULL;
    PMPI_Comm_get_errhandler(comm, &handler);
    bool is_fatal = handler == MPI_ERRORS_ARE_FATAL;
#ifdef MPI_ERRORS_ABORT
    is_fatal |= handler == MPI_ERRORS_ABORT;
#endif
    PMPI_Errhandler_free(&handler);
    return is_fatal;
}

/* The MPI library's own message would blame MPI_Comm_call_errhandler. */
__attribute__((noinline)) static void explain(const struct treev_call *call, int error)
{
    const struct treev_misfit *const misfit = &call->misfit;
    char cause[MPI_MAX_ERROR_STRING] = "";
    if (misfit->bytes) {
        snprintf(cause, sizeof cause,
                 "the block of rank %d has %" PRId64 " bytes, %" PRId64
                 " more than the receive count allows",
                 misfit->rank, misfit->bytes, misfit->bytes - misfit->room);
    } else {
        int class = MPI_SUCCESS, length = 0;
        PMPI_Error_class(error, &class);
        PMPI_Error_string(class, cause, &length);
    }
    treev_say("%s failed on rank %d of %d (world rank %d): %s", treev_function_names[call->op],
              call->rank, call->ranks, treev_process.job.rank, cause);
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
