/* The all-gathers: one copy in, one wait and one copy out. Every rank knows all sizes, so there is
 * no tree to build. A rank's own work is three passes over the counts, and the copies.
 *
 * Each rank packs its block into its node's board, behind those of the members before it. With
 * several nodes, the first rank of each then spreads the nodes' parts from board to board, in
 * log2(nodes) rounds, so that a byte enters a node once. Then every rank unpacks the whole.
 *
 * In doubt, the MPI decides. A rank that sees anything irregular in its arguments says so as it
 * arrives, and a hash shows whether the ranks' counts differ. All learn of that in the one wait,
 * before anything is unpacked, and all make the native call. */
#include "data/stack.h"
#include "operation.h"
#include "overlap.h"
#include "transport/spread.h"

enum {
    /* After so many native calls in a row, one more goes native without asking, and so on. */
    REFUSALS_PER_SKIP = 4,
    MOST_SKIPS = 256
};

struct layout {
    int64_t own_start, bytes;
    uint64_t hash; /* of all sizes */
};

/* The nodes' parts lie in order from this rank's own on. */
static inline struct treev_cube node_at(const struct treev_channel *channel, int part)
{
    const struct treev_nodes *const nodes = &channel->nodes;
    const int node =
        nodes->count > 1 ? (treev_node_at(&channel->shape, channel->me) + part) % nodes->count : 0;
    return (struct treev_cube){nodes->start[node], nodes->start[node + 1]};
}

/* With several nodes, a part starts with the hash. */
static inline int64_t mark_bytes(const struct treev_channel *channel)
{
    return channel->node.has_peers ? (int64_t)sizeof(uint64_t) : 0;
}

/* Within a part, each group of members starts a line, so that none has more writers. */
static inline int64_t start_of_block(int member, int64_t end_of_last)
{
    return member && member % TREEV_GROUP == 0 ? treev_round_up(end_of_last, TREEV_LINE)
                                               : end_of_last;
}

static inline uint64_t hash_of(int rank, int64_t bytes)
{
    uint64_t hash = ((uint64_t)bytes + (uint64_t)(rank + 1) * UINT64_C(0x9e3779b97f4a7c15));
    hash = (hash ^ hash >> 32) * UINT64_C(0xd6e8feb86659fd93);
    hash = (hash ^ hash >> 32) * UINT64_C(0xd6e8feb86659fd93);
    return hash ^ hash >> 32;
}

/* With several nodes, it also leaves where each part starts. */
static inline struct layout lay_out(const struct treev_channel *channel,
                                    const struct treev_call *call)
{
    struct layout layout = {0, 0, 0};
    for (int part = 0; part < channel->nodes.count; part++) {
        const struct treev_cube node = node_at(channel, part);
        int64_t end = mark_bytes(channel);
        for (int position = node.first; position < node.end; position++) {
            const int rank = treev_rank_at(&channel->nodes, position);
            const int64_t start = start_of_block(position - node.first, end);
            layout.own_start = rank == call->rank ? start : layout.own_start;
            layout.hash += hash_of(rank, treev_room(&call->all, rank));
            end = start + treev_room(&call->all, rank);
        }
        layout.bytes += end;
        if (channel->node.has_peers)
            channel->scratch->node_starts[part + 1] = (int)layout.bytes;
    }
    return layout;
}

/* Blocks that are adjacent on both sides take one copy. In place, the own block is not written. */
static inline void unpack_part(struct treev_channel *channel, struct treev_call *call, int part,
                               char *packed)
{
    const struct treev_buffer *const all = &call->all;
    const struct treev_cube node = node_at(channel, part);
    const int kept = treev_in_place(call) ? call->rank : -1;
    struct treev_run run = {0, 0, 0};
    int64_t run_start = 0, next_displ = 0, end = mark_bytes(channel);
    for (int position = node.first; position < node.end; position++) {
        const int rank = treev_rank_at(&channel->nodes, position);
        const int64_t count = treev_count(all, rank), displ = treev_displ(all, rank);
        const int64_t start = start_of_block(position - node.first, end);
        end = start + count * all->type.size;
        if (!count || rank == kept)
            continue;
        if (displ != next_displ || start != run_start + run.bytes) {
            treev_check(call, treev_convert(&channel->packer, all, run, packed + run_start, false));
            run = (struct treev_run){next_displ = displ, 0, 0};
            run_start = start;
        }
        run.bytes = end - run_start;
        next_displ += count;
    }
    treev_check(call, treev_convert(&channel->packer, all, run, packed + run_start, false));
}

static int first_rank_of(const void *context, int part)
{
    const struct treev_channel *const channel = context;
    return treev_rank_at(&channel->nodes, node_at(channel, part).first);
}

static int start_of_part(const void *channel, int part)
{
    return part ? ((const struct treev_channel *)channel)->scratch->node_starts[part] : 0;
}

static int start_of_mark(const void *channel, int part)
{
    return part * (int)mark_bytes(channel);
}

/* For a node's first rank. If the blocks do not fit the board, only the marks travel. */
static void spread(struct treev_channel *channel, struct treev_call *call, size_t slot,
                   uint64_t hash, bool has_blocks)
{
    struct treev_board *const board = &channel->node.board;
    const struct treev_area *const area = &channel->node.areas[TREEV_TO_ALL];
    const struct treev_spread parts = {area->view.memory + slot,
                                       channel->nodes.count,
                                       (int)area->capacity,
                                       sizeof hash,
                                       channel,
                                       first_rank_of,
                                       has_blocks ? start_of_part : start_of_mark};
    bool is_spoilt = treev_board_is_spoilt(board);
    *(uint64_t *)parts.data = hash;
    treev_check(call, treev_spread((struct treev_waiter){call, TREEV_MESSAGE, channel->comm},
                                   &parts, &is_spoilt));
    treev_board_mark(board, TREEV_COMPLETE, is_spoilt);
}

/* What this rank can see by itself. */
static inline enum treev_reason doubt_of(struct treev_packer *packer, struct treev_call *call)
{
    if (call->invalid)
        return TREEV_BAD_ARGUMENTS;
    if (call->objection || packer->access == TREEV_BY_MESSAGE)
        return call->objection ? call->objection : TREEV_GPU;
    if (!treev_in_place(call) &&
        (treev_room(&call->own, 0) != treev_room(&call->all, call->rank) ||
         treev_is_aliased(call) || treev_verify(packer, &call->own, 1) != MPI_SUCCESS))
        return TREEV_IRREGULAR;
    return treev_verify(packer, &call->all, call->ranks) == MPI_SUCCESS ? TREEV_NO_REASON
                                                                        : TREEV_IRREGULAR;
}

static inline int pack_own(struct treev_packer *packer, const struct treev_call *call, char *place)
{
    const struct treev_buffer *const buffer = treev_in_place(call) ? &call->all : &call->own;
    return treev_convert(
        packer, buffer,
        (struct treev_run){treev_displ(buffer, call->rank), treev_room(buffer, call->rank), 0},
        place, true);
}

/* The one wait. Returns TREEV_NO_RESOURCES if the call is regular, but does not fit the board. */
static inline enum treev_reason meet(struct treev_channel *channel, struct treev_call *call,
                                     enum treev_reason doubt, struct layout layout)
{
    struct treev_node *const node = &channel->node;
    const bool fits = !doubt && layout.bytes <= node->areas[TREEV_TO_ALL].capacity;
    const size_t slot =
        treev_board_begin(&node->board, node->has_peers ? TREEV_INFINITE : layout.bytes);
    if (fits && pack_own(&channel->packer, call, node->board.memory + slot + layout.own_start))
        doubt = TREEV_IRREGULAR;
    treev_board_arrive(&node->board, layout.hash, doubt);
    const bool is_fed = node->has_peers && node->me;
    treev_await_board(node, call, is_fed ? TREEV_MESSAGE : TREEV_NODE,
                      is_fed ? TREEV_COMPLETE : TREEV_FILLED);
    if (node->has_peers && !is_fed)
        spread(channel, call, slot, layout.hash, fits);
    if (treev_board_is_spoilt(&node->board))
        return doubt ? doubt : TREEV_IRREGULAR;
    char *const packed = node->areas[TREEV_TO_ALL].view.memory + slot;
    for (int part = 0; fits && part < channel->nodes.count; part++)
        unpack_part(channel, call, part, packed + start_of_part(channel, part));
    return fits ? TREEV_NO_REASON : TREEV_NO_RESOURCES;
}

struct growth {
    struct treev_channel *channel;
    struct treev_call *call;
    int64_t bytes;
};

/* To twice the need, so that growing calls ask seldom. */
static void grow_board(void *context)
{
    const struct growth *const it = context;
    const int64_t capacity = treev_max(treev_min(2 * it->bytes, TREEV_BOARD_BYTES), it->bytes);
    treev_check(it->call, treev_grow_area(it->channel, it->call, TREEV_TO_ALL,
                                          treev_round_up(capacity, TREEV_PAGE)));
}

TREEV_HOT static enum treev_reason run(struct treev_channel *channel, struct treev_call *call)
{
    struct treev_refusals *const refusals = &channel->refusals[call->op];
    if (!call->load.bytes) /* natively, nobody waits in such a call */
        return doubt_of(&channel->packer, call);
    if (refusals->ahead) {
        refusals->ahead--;
        refusals->calls++;
        return refusals->reason;
    }
    const enum treev_reason doubt = doubt_of(&channel->packer, call);
    const struct layout layout = doubt ? (struct layout){0, 0, 0} : lay_out(channel, call);
    enum treev_reason reason = meet(channel, call, doubt, layout);
    if (reason == TREEV_NO_RESOURCES) {
        treev_run_with_room(grow_board, &(struct growth){channel, call, layout.bytes});
        reason = meet(channel, call, doubt, layout);
    }
    const int64_t calls = reason ? refusals->calls + 1 : 0;
    *refusals =
        (struct treev_refusals){calls, treev_min(calls / REFUSALS_PER_SKIP, MOST_SKIPS), reason};
    return reason;
}

const struct treev_operation treev_allgather_operation = {treev_inspect_regular, treev_call_mpi,
                                                          run, treev_call_mpi};
const struct treev_operation treev_allgatherv_operation = {treev_inspect_irregular, treev_call_mpi,
                                                           run, treev_call_mpi};
