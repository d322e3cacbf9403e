#include "overlap.h"

#include "data/process.h"
#include "transport/pieces.h"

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

void treev_put_in_order(struct treev_exchange *exchange, const struct treev_buffer *aside)
{
    const struct treev_call *const call = exchange->call;
    for (int rank = 0; !exchange->lost && rank < call->ranks; rank++)
        if (treev_room(aside, rank))
            treev_unpack(exchange, &call->all,
                         treev_block(&exchange->tree, treev_position_of(exchange, rank)),
                         (const char *)aside->base + treev_displ(aside, rank));
    free((void *)aside->counts);
}

/* MPICH refuses this, unless it is told not to look. So it is asked, once, about a block with no
 * bytes: it aborts on an aliased copy. */
static int alias_error(const struct treev_channel *channel)
{
    static atomic_int answer = -1;
    MPI_Group all = MPI_GROUP_NULL, me = MPI_GROUP_NULL;
    MPI_Comm alone = MPI_COMM_NULL;
    MPI_Datatype empty = MPI_DATATYPE_NULL;
    int block = 0, error = MPI_SUCCESS;
    if (answer >= 0)
        return answer;
    PMPI_Comm_group(channel->comm, &all);
    PMPI_Group_incl(all, 1, &channel->packer.rank, &me);
    if (!treev_mpi_is("Open MPI") &&
        PMPI_Comm_create_group(channel->comm, me, 0, &alone) == MPI_SUCCESS) {
        PMPI_Comm_set_errhandler(alone, MPI_ERRORS_RETURN);
        PMPI_Type_contiguous(0, MPI_INT, &empty);
        PMPI_Type_commit(&empty);
        PMPI_Error_class(PMPI_Allgather(&block, 1, empty, &block, 1, empty, alone), &error);
        PMPI_Type_free(&empty);
        PMPI_Comm_free(&alone);
    }
    PMPI_Group_free(&all);
    PMPI_Group_free(&me);
    answer = error;
    return error;
}

/* Whether the root's two buffers name the very same block, as MPICH judges it. */
static bool is_aliased(const struct treev_call *call)
{
    const struct treev_buffer *const own = &call->own, *const all = &call->all;
    return own->type.handle == all->type.handle && own->count && treev_count(all, call->rank) &&
           (all->counts || own->count == all->count) &&
           (uintptr_t)own->base ==
               (uintptr_t)all->base + (uintptr_t)(treev_displ(all, call->rank) * all->type.size);
}

TREEV_HOT int treev_alias_error(const struct treev_channel *channel, const struct treev_call *call)
{
    return is_aliased(call) ? alias_error(channel) : MPI_SUCCESS;
}
