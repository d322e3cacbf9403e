/* Gathers and scatters among a node's members. A lane carries what memcpy does best, and any other
 * block is one message between its rank and the root, as it is natively. The cell says which.
 *
 * A carried block is copied twice: in by its sender, and out by its receiver. Both cores copy at
 * once if it has several fragments. The agent does O(1) work for each member and serves them as
 * they come; every other rank does O(1) work. */
#include "node.h"

/* The moves that have not finished, and what they share. */
struct job {
    const struct treev_node *node;
    struct treev_call *call;
    struct treev_lanes *lanes;
    int agent;
    const struct treev_buffer *buffer;
    const struct treev_block *given; /* by the root, if this rank only passes the block on */
    bool has_progressed;
    int count;
    struct treev_move *moves;
};

static struct job job_for(struct treev_node *node, struct treev_call *call)
{
    struct treev_lanes *const lanes = &node->lanes[treev_flow_of(call->op)];
    return (struct job){node, call, lanes, lanes->roots[lanes->call % TREEV_ROOTS_KEPT],
                        .buffer = call->rank == call->root ? &call->all : &call->own};
}

/* MPI packs only whole elements, so a lane takes no more of a derived type than one fragment. */
static inline struct treev_block block_to_write(const struct job *job, int rank)
{
    const int64_t limit = job->lanes->limit;
    return job->given ? *job->given
                      : treev_block_of(
                            job->call, job->buffer, rank,
                            job->buffer->is_bare ? limit : treev_min(limit, TREEV_FRAGMENT_BYTES));
}

static inline bool write_block(struct job *job, struct treev_move *move, int rank, int peer)
{
    const struct treev_buffer *const buffer = job->buffer;
    struct treev_call *const call = job->call;
    struct treev_cell *const cell = treev_cell_of(job->lanes, move->member, job->lanes->call);
    struct treev_block block = block_to_write(job, rank);
    const int64_t bytes = treev_carried(block), displ = treev_displ(buffer, rank);
    do {
        char *const place = treev_lane_claim(job->lanes, move->member, bytes, move->offset);
        const int64_t length = treev_min(bytes - move->offset, TREEV_FRAGMENT_BYTES);
        if (move->offset && atomic_load_explicit(&cell->is_refused, memory_order_relaxed)) {
            treev_lane_put_more(cell, bytes);
            block.way = TREEV_DIRECT;
            break;
        }
        if (!place)
            return false;
        if (!treev_check(call,
                         treev_convert(call, buffer, displ, move->offset, length, place, true)))
            block.way = TREEV_LOST;
        if (move->offset)
            treev_lane_put_more(cell, move->offset + length);
        else
            treev_lane_put(job->lanes, move->member, peer, call->op, call->root, block);
        job->has_progressed = true;
        move->offset += length;
    } while (move->offset < bytes);
    if (block.way == TREEV_DIRECT && !job->given)
        treev_send_direct(call, buffer, rank);
    return true;
}

/* Counts a cell as received, and returns whether one before it was not. */
static inline bool receive_cell(const struct job *job, const struct treev_cell *cell, int peer)
{
    const struct treev_call *const call = job->call;
    uint16_t *const received = &job->lanes->cursors[peer].received[call->op];
    const bool has_dropped = cell->label.earlier != *received;
    treev_check_same_call(call, treev_rank_of_member(job->node, peer), cell->label.op,
                          cell->label.root == call->root);
    *received += cell->bytes > 0;
    return has_dropped;
}

/* A block without room is not waited for, as natively. After invalid arguments it is, and dropped,
 * so that the next call works. */
static inline bool read_block(struct job *job, struct treev_move *move, int rank, int peer)
{
    const struct treev_buffer *const buffer = job->buffer;
    struct treev_call *const call = job->call;
    const int64_t room = treev_room(buffer, rank), displ = treev_displ(buffer, rank);
    if (!room && !call->argument_error)
        return true;
    struct treev_cell *const cell = treev_lane_look(job->lanes, move->member);
    if (!cell)
        return false;
    const struct treev_block block = treev_block_in(cell);
    if (move->stored < 0)
        move->stored = treev_accept(call, rank, block, room, receive_cell(job, cell, peer));
    /* The writer of a block that is larger than the ring is still waiting, and can be asked. */
    const bool refuses =
        !buffer->is_bare && move->stored && treev_carried(block) > TREEV_RING_BYTES;
    if (refuses)
        atomic_store_explicit(&cell->is_refused, true, memory_order_relaxed);
    if (refuses || block.way == TREEV_DIRECT) {
        treev_receive_direct(call, buffer, rank, block.bytes, move->stored);
        return true;
    }
    while (move->offset < move->stored) {
        const int64_t left = move->stored - move->offset;
        const int64_t length = buffer->is_bare ? treev_min(left, TREEV_FRAGMENT_BYTES) : left;
        const char *const place =
            treev_place_in_lane(job->lanes, move->member, block.bytes, cell->end, move->offset);
        if (treev_lane_filled(cell) < move->offset + length)
            return false;
        treev_check(call, treev_convert(call, buffer, displ, move->offset, length, place, false));
        treev_lane_release(cell, move->offset += length);
        job->has_progressed = true;
    }
    return true;
}

/* Goes as far as it can without waiting. Lanes that the short path has done are left alone. */
TREEV_HOT static bool advance(void *context)
{
    struct job *const job = context;
    const struct treev_lanes *const lanes = job->lanes;
    const bool is_agent = lanes->me == job->agent;
    int left = 0;
    job->has_progressed = false;
    for (int i = 0; i < job->count; i++) {
        struct treev_move *const move = &job->moves[i];
        const int rank = treev_rank_of_member(job->node, move->member);
        const int peer = is_agent ? move->member : job->agent;
        if (!move->offset && lanes->cursors[move->member].call == lanes->call)
            continue;
        if (!(lanes->to_root != is_agent || move->member == job->agent
                  ? write_block(job, move, rank, peer)
                  : read_block(job, move, rank, peer)))
            job->moves[left++] = *move;
    }
    job->count = left;
    return job->has_progressed || !left;
}

static void run(struct job job, struct treev_move *moves, int count)
{
    job.moves = moves;
    job.count = count;
    while (job.count)
        treev_await(job.call->op, TREEV_NODE, advance, &job);
}

static void pass_on(struct job job, int member, struct treev_block block, const char *data)
{
    job.given = &block;
    job.buffer = &(struct treev_buffer){data, .is_bare = true};
    run(job, &(struct treev_move){member, 0, -1}, 1);
}

/* A large block needs the places of the small ones that the short path may not have given back yet.
 * Every lane gets a cell in every call, the agent's own an empty one. */
TREEV_HOT struct treev_lanes *treev_begin_on_node(struct treev_node *node, struct treev_call *call)
{
    struct treev_lanes *const lanes = &node->lanes[treev_flow_of(call->op)];
    const int agent = treev_member_of(node, call->root, 0);
    treev_lanes_finish(lanes, lanes->call);
    treev_lanes_begin(lanes, agent);
    if (node->me == agent)
        pass_on(job_for(node, call), agent, (struct treev_block){0, TREEV_CARRIED}, NULL);
    return lanes;
}

TREEV_HOT void treev_move_block(struct treev_node *node, struct treev_call *call, int member)
{
    run(job_for(node, call), &(struct treev_move){member, 0, -1}, 1);
}

TREEV_HOT void treev_move_blocks(struct treev_node *node, struct treev_call *call)
{
    const struct job job = job_for(node, call);
    int count = 0;
    for (int member = 0; member < node->members; member++)
        if (member != node->me) {
            __builtin_prefetch(treev_cell_of(job.lanes, member, job.lanes->call));
            node->moves[count++] = (struct treev_move){member, 0, -1};
        }
    run(job, node->moves, count);
}

struct awaited {
    const struct treev_lanes *lanes;
    int member;
    bool is_whole;
};

TREEV_HOT static bool has_come(void *context)
{
    const struct awaited *const it = context;
    const struct treev_cell *const cell = treev_lane_look(it->lanes, it->member);
    return cell &&
           (!it->is_whole || treev_lane_filled(cell) == treev_carried(treev_block_in(cell)));
}

TREEV_HOT const struct treev_cell *treev_await_cell(const struct treev_lanes *lanes,
                                                    enum treev_op op, int member, bool is_whole)
{
    treev_lanes_finish(lanes, lanes->call - 1);
    treev_await(op, TREEV_NODE, has_come, &(struct awaited){lanes, member, is_whole});
    return treev_cell_of(lanes, member, lanes->call);
}

/* Whether a block has been dropped is for the root to see. */
TREEV_HOT void treev_gather_bundle(struct treev_node *node, struct treev_call *call)
{
    const struct job job = job_for(node, call);
    char *data = node->bundle.data;
    for (int member = 1; member < node->members; member++) {
        const struct treev_cell *const cell = treev_await_cell(job.lanes, call->op, member, true);
        const int64_t bytes = treev_carried(node->bundle.blocks[member] = treev_block_in(cell));
        receive_cell(&job, cell, member);
        memcpy(data, treev_place_in_lane(job.lanes, member, bytes, cell->end, 0), (size_t)bytes);
        data += bytes;
    }
}

TREEV_HOT void treev_scatter_bundle(struct treev_node *node, struct treev_call *call,
                                    const char *data)
{
    for (int member = 1; member < node->members; member++) {
        struct treev_block block = node->bundle.blocks[member];
        if (!data && treev_carried(block))
            block.way = TREEV_LOST;
        pass_on(job_for(node, call), member, block, data);
        data = data ? data + treev_carried(block) : NULL;
    }
}
