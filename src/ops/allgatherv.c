/* The all-gathers: one copy in, one wait and one copy out. Every rank knows all sizes, so there is
 * no tree to build.
 *
 * Each rank packs its block into its node's board, behind those of the positions before it. With
 * several nodes, the first rank of each then spreads the nodes' parts from board to board, in
 * log2(nodes) rounds, so that a byte enters a node once. Then every rank unpacks the whole. */
#include "allgatherv.h"

#include "operation.h"
#include "overlap.h"
#include "transport/spread.h"

struct layout {
    int64_t own_start;
    uint32_t hash; /* of all sizes */
};

/* Also leaves where each node's part starts. */
static struct layout lay_out(const struct treev_channel *channel, const struct treev_call *call)
{
    const struct treev_nodes *const nodes = &channel->nodes;
    struct layout layout = {0, 0};
    int64_t start = 0;
    for (int node = 0, position = 0; node < nodes->count; node++) {
        channel->scratch.node_starts[node] = (int)start;
        for (; position < nodes->start[node + 1]; position++) {
            layout.own_start = position == channel->me ? start : layout.own_start;
            start += treev_room(&call->all, treev_rank_at(nodes, position));
            layout.hash = layout.hash * 31 + (uint32_t)start;
        }
    }
    channel->scratch.node_starts[nodes->count] = (int)start;
    return layout;
}

/* As natively, what a short block lacks comes from its sender's receive buffer. */
static int pack_own(const struct treev_packer *packer, struct treev_call *call, char *place)
{
    const int64_t room = treev_room(&call->all, call->rank);
    const int64_t sent = treev_in_place(call) ? 0 : treev_room(&call->own, call->rank);
    int error = MPI_SUCCESS;
    if (sent > room) {
        call->truncation = (struct treev_truncation){call->rank, sent, sent - room};
        return MPI_ERR_TRUNCATE;
    }
    if (sent < room)
        error = treev_convert(packer, &call->all,
                              (struct treev_run){treev_displ(&call->all, call->rank), room, 0},
                              place, true);
    if (sent && error == MPI_SUCCESS)
        error = treev_convert(packer, &call->own, (struct treev_run){0, sent, 0}, place, true);
    return error;
}

/* Adjacent blocks take one copy. */
static int unpack_all(const struct treev_channel *channel, const struct treev_call *call,
                      char *slot)
{
    const struct treev_buffer *const all = &call->all;
    struct treev_run run = {0, 0, 0};
    int64_t next_displ = 0;
    for (int position = 0; position < call->ranks; position++) {
        const int rank = treev_rank_at(&channel->nodes, position);
        const int64_t count = treev_count(all, rank), displ = treev_displ(all, rank);
        if (count && displ != next_displ) {
            const int error = treev_convert(&channel->packer, all, run, slot, false);
            if (error != MPI_SUCCESS)
                return error;
            slot += run.bytes;
            run = (struct treev_run){next_displ = displ, 0, 0};
        }
        run.bytes += count * all->type.size;
        next_displ += count;
    }
    return treev_convert(&channel->packer, all, run, slot, false);
}

static int first_rank_of(const void *context, int node)
{
    const struct treev_nodes *const nodes = &((const struct treev_channel *)context)->nodes;
    return treev_rank_at(nodes, nodes->start[node]);
}

static int64_t start_of(const void *channel, int node)
{
    return ((const struct treev_channel *)channel)->scratch.node_starts[node];
}

static bool is_filled(void *board)
{
    return treev_board_has_reached(board, TREEV_FILLED);
}

static bool is_complete(void *board)
{
    return treev_board_has_reached(board, TREEV_COMPLETE);
}

/* A spoilt board means that counts differ between ranks, or that one has failed. */
static int await_all(struct treev_channel *channel, const struct treev_call *call, size_t slot)
{
    struct treev_board *const board = &channel->board;
    const int nodes = channel->nodes.count;
    const bool spreads = nodes > 1 && channel->me == channel->home.first;
    int error =
        treev_wait((struct treev_waiter){call, nodes > 1 && !spreads ? TREEV_MESSAGE : TREEV_NODE,
                                         channel->comm},
                   &(struct treev_wait){.holds = nodes == 1 || spreads ? is_filled : is_complete,
                                        .context = board});
    if (error == MPI_SUCCESS && treev_board_is_spoilt(board))
        error = MPI_ERR_TRUNCATE;
    if (spreads) {
        const struct treev_spread parts = {
            board->view + slot, nodes,   treev_node_at(&channel->shape, channel->me), channel,
            first_rank_of,      start_of};
        error =
            treev_spread((struct treev_waiter){call, TREEV_MESSAGE, channel->comm}, &parts, error);
        treev_board_mark(board, TREEV_COMPLETE, error != MPI_SUCCESS);
    }
    return error;
}

TREEV_HOT int treev_allgather(struct treev_channel *channel, struct treev_call *call, int error)
{
    struct treev_board *const board = &channel->board;
    if (!call->load.bytes)
        return error == MPI_SUCCESS ? pack_own(&channel->packer, call, NULL) : error;
    const size_t slot = treev_board_begin(board, call->load.bytes);
    const struct layout layout = lay_out(channel, call);
    if (error == MPI_SUCCESS)
        error = treev_alias_error(channel, call);
    if (error == MPI_SUCCESS)
        error = pack_own(&channel->packer, call, board->memory + slot + layout.own_start);
    treev_board_arrive(board, layout.hash + (error != MPI_SUCCESS));
    const int others = await_all(channel, call, slot);
    if (error != MPI_SUCCESS || others != MPI_SUCCESS)
        return error != MPI_SUCCESS ? error : others;
    return unpack_all(channel, call, board->view + slot);
}

const struct treev_operation treev_allgather_operation = {.inspect = treev_inspect_regular,
                                                          .native = treev_call_mpi};
const struct treev_operation treev_allgatherv_operation = {.inspect = treev_inspect_irregular,
                                                           .native = treev_call_mpi};
