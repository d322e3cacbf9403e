#include "own_block.h"

#include "base/compiler.h"
#include "errors.h"
#include "pack.h"

TREEV_HOT struct treev_own_copy treev_plan_own_copy(struct treev_call *call)
{
    const bool scatters = treev_is_scatter(call->op);
    struct treev_own_copy copy = {.call = call,
                                  .from = scatters ? &call->all : &call->own,
                                  .to = scatters ? &call->own : &call->all};
    const struct treev_block block = {treev_room(copy.from, call->rank), TREEV_CARRIED};
    copy.bytes = treev_accept(call, call->rank, block, treev_room(copy.to, call->rank));
    return copy;
}

TREEV_HOT bool treev_can_interleave(const struct treev_own_copy *copy)
{
    return copy->from->is_bare && copy->to->is_bare && !treev_is_aliased(copy->call);
}

static int copy_piece(const struct treev_own_copy *copy, int64_t bytes)
{
    const struct treev_call *const call = copy->call;
    const struct treev_piece from = treev_piece_of(copy->from, call->rank, copy->done, bytes);
    const struct treev_piece to = treev_piece_of(copy->to, call->rank, copy->done, bytes);
    if (copy->from->is_bare)
        return treev_unpack(call, to, treev_start_of(from));
    if (bytes % copy->from->type.size) /* after a truncation, and MPI sends only whole elements */
        return MPI_SUCCESS;
    if (copy->to->is_bare)
        return treev_pack(call, from, treev_start_of(to));
    return treev_copy_with_mpi(call, from, to);
}

static void advance(struct treev_own_copy *copy, int64_t most)
{
    const int64_t bytes = treev_min(copy->bytes - copy->done, most);
    if (bytes)
        treev_note_error(copy->call, copy_piece(copy, bytes));
    copy->done += bytes;
}

TREEV_HOT bool treev_copy_some_own(struct treev_own_copy *copy)
{
    /* More at a time would keep a rank waiting that needs the root's answer. */
    enum { STEP_BYTES = 32 * 1024 };
    if (copy->done == copy->bytes || !treev_can_interleave(copy))
        return false;
    advance(copy, STEP_BYTES);
    return true;
}

TREEV_HOT void treev_finish_own_copy(struct treev_own_copy *copy)
{
    advance(copy, TREEV_INFINITE);
}
