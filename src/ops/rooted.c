#include "rooted.h"

#include "data/process.h"
#include "overlap.h"

/* MPICH refuses one block in both buffers, unless it is told not to look. So it is asked, once,
 * about a block with no bytes: it aborts on an aliased copy. */
static int alias_error(MPI_Comm comm)
{
    static atomic_int answer = -1;
    MPI_Datatype empty = MPI_DATATYPE_NULL;
    int block = 0, error = MPI_SUCCESS;
    if (answer >= 0)
        return answer;
    MPI_Comm alone = treev_mpi_is("Open MPI") ? MPI_COMM_NULL : treev_make_alone(comm);
    if (alone != MPI_COMM_NULL) {
        PMPI_Type_contiguous(0, MPI_INT, &empty);
        PMPI_Type_commit(&empty);
        PMPI_Error_class(PMPI_Allgather(&block, 1, empty, &block, 1, empty, alone), &error);
        PMPI_Type_free(&empty);
        PMPI_Comm_free(&alone);
    }
    answer = error;
    return error;
}

static inline int verify(const struct treev_packer *packer, struct treev_call *call)
{
    int error = treev_in_place(call) ? MPI_SUCCESS : treev_verify(packer, &call->own, 1);
    if (error == MPI_SUCCESS && call->rank == call->root)
        error = treev_verify(packer, &call->all, call->ranks);
    return error;
}

/* Open MPI does not ask that a type to receive with is committed, so that gets a second chance. */
static void play_with_fault(struct treev_channel *channel, struct treev_call *call,
                            treev_play *play, int error)
{
    const struct treev_buffer own = call->own, all = call->all;
    const bool scatters = treev_flow_of(call->op) == TREEV_FROM_ROOT;
    struct treev_buffer *const received = scatters ? &call->own : &call->all;
    MPI_Datatype committed = MPI_DATATYPE_NULL;
    if (error == MPI_ERR_TYPE && call->op != TREEV_COLLECT && treev_mpi_is("Open MPI") &&
        (scatters ? !treev_in_place(call) : call->rank == call->root)) {
        PMPI_Type_contiguous(1, received->type.handle, &committed);
        PMPI_Type_commit(&committed);
        received->type.handle = committed;
        error = verify(&channel->packer, call);
    }
    call->has_fault = call->invalid || !treev_check(call, error);
    if (call->has_fault)
        call->own = call->all = (struct treev_buffer){.type = {.handle = MPI_BYTE}};
    play(channel, call);
    call->own = own;
    call->all = all;
    if (committed != MPI_DATATYPE_NULL)
        PMPI_Type_free(&committed);
}

TREEV_HOT enum treev_reason treev_run_rooted(struct treev_channel *channel, struct treev_call *call,
                                             treev_play *play)
{
    const int error = call->invalid ? MPI_ERR_ARG : verify(&channel->packer, call);
    if (error != MPI_SUCCESS) {
        play_with_fault(channel, call, play, error);
        return TREEV_NO_REASON;
    }
    if (call->rank == call->root && treev_is_aliased(call))
        treev_check(call, alias_error(call->comm));
    play(channel, call);
    return TREEV_NO_REASON;
}
