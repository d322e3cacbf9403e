#include "overlap.h"

#include "pack.h"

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
bool treev_set_aside(const struct treev_call *call, struct treev_buffer *aside)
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
    *aside = (struct treev_buffer){
        displs + ranks, {MPI_PACKED, true, 1, 1}, counts, displs, .wide = true};
    return true;
}

void treev_put_in_order(struct treev_channel *channel, const struct treev_buffer *aside)
{
    const struct treev_call *const call = channel->call;
    for (int rank = 0; !channel->lost && rank < call->ranks; rank++)
        if (treev_room(aside, rank))
            treev_unpack(channel, &call->all,
                         treev_block(&channel->tree, treev_position(&channel->nodes, rank)),
                         (const char *)aside->base + treev_displ(aside, rank));
    free((void *)aside->counts);
}
