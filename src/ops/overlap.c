#include "overlap.h"

#include <stdlib.h>

struct range {
    int64_t first, end;
};

static struct range range_of(const struct treev_buffer *buffer, int rank)
{
    const int64_t first = treev_displ(buffer, rank);
    return (struct range){first, first + treev_count(buffer, rank)};
}

static bool overlap(struct range a, struct range b)
{
    return (a.first > b.first ? a.first : b.first) < (a.end < b.end ? a.end : b.end);
}

static bool has_overlap(const struct treev_call *call)
{
    const struct range own = range_of(&call->all, call->rank);
    struct range before = {0, 0};
    for (int rank = 0; rank < call->ranks; rank++) {
        const struct range block = range_of(&call->all, rank);
        if (rank != call->rank && (overlap(block, own) || overlap(block, before)))
            return true;
        before = block.end > block.first ? block : before;
    }
    return false;
}

/* With no memory for this, the blocks go to their places in the order in which they come. */
bool treev_set_aside(struct treev_call *call, struct treev_buffer *program)
{
    if (!call->all.counts || !has_overlap(call))
        return false;
    const size_t ranks = (size_t)call->ranks;
    MPI_Count *const counts =
        malloc(ranks * (sizeof(MPI_Count) + sizeof(MPI_Aint)) + (size_t)call->load.bytes);
    if (!counts)
        return false;
    MPI_Aint *const displs = (MPI_Aint *)(counts + ranks);
    for (int rank = 0; rank < call->ranks; rank++) {
        counts[rank] = treev_room(&call->all, rank);
        displs[rank] = rank ? displs[rank - 1] + (MPI_Aint)counts[rank - 1] : 0;
    }
    *program = call->all;
    call->all = treev_packed_buffer(displs + ranks, 0);
    call->all.counts = counts;
    call->all.displs = displs;
    call->all.wide = true;
    return true;
}

void treev_put_in_order(struct treev_packer *packer, struct treev_call *call,
                        const struct treev_buffer *program, struct treev_sizes sent)
{
    const struct treev_buffer aside = call->all;
    call->all = *program;
    for (int rank = 0; !call->is_lost && rank < call->ranks; rank++) {
        const int64_t room = treev_room(program, rank);
        const struct treev_run run = {treev_displ(program, rank),
                                      room ? treev_min(sent.of(sent.context, rank), room) : 0, 0};
        treev_check(call,
                    treev_convert(packer, program, run,
                                  treev_address_of(&aside, treev_displ(&aside, rank)), false));
    }
    free((void *)aside.counts);
}
