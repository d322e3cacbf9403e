#include "mover.h"

#include <stdlib.h>
#include <string.h>

/* The moves that have not finished, and what they share. */
struct job {
    struct treev_mover *mover;
    const struct treev_buffer *buffer;
    bool writes;
    bool has_progressed;
    int count;
    struct treev_move *moves;
    struct treev_stream stream; /* for one block at a time that MPI converts in fragments, */
    int streaming;              /* this member's, or negative */
};

/* Of a block of which `bytes` are to be copied. False if that has to wait for another. */
static inline bool copy(struct job *job, const struct treev_move *move, int64_t displ,
                        int64_t bytes, struct treev_fragment fragment)
{
    if (job->buffer->is_bare) {
        char *const block = treev_address_of(job->buffer, displ) + move->offset;
        memcpy(job->writes ? fragment.data : block, job->writes ? block : fragment.data,
               (size_t)fragment.bytes);
        return true;
    }
    if (fragment.bytes < bytes && job->streaming >= 0 && job->streaming != move->member)
        return false;
    if (fragment.bytes < bytes)
        job->streaming = move->member;
    job->stream.run = (struct treev_run){displ, bytes, 0};
    treev_lose(job->mover->call, treev_convert_part(job->mover->packer, &job->stream, move->offset,
                                                    fragment.data, fragment.bytes));
    return true;
}

static inline bool write_block(struct job *job, struct treev_move *move, int64_t displ,
                               int64_t bytes)
{
    struct treev_lanes *const lanes = job->mover->lanes;
    const struct treev_call *const call = job->mover->call;
    const int64_t carried = treev_carried(lanes, bytes);
    struct treev_fragment fragment;
    bool failed = false;
    if (!move->offset && treev_lane_is_begun(lanes, move->member)) /* see ops/express.h */
        return true;
    do {
        if (!treev_lane_claim(lanes, move->member, bytes, move->offset, &fragment) ||
            (carried && !call->is_lost && !copy(job, move, displ, carried, fragment)))
            return false;
        failed = carried ? call->is_lost : !bytes && call->has_fault;
        treev_lane_put(lanes, move->member, bytes, move->offset, fragment, failed);
        job->has_progressed = true;
    } while (!failed && (move->offset += fragment.bytes) < carried);
    return true;
}

static inline bool read_block(struct job *job, struct treev_move *move, int rank, int64_t displ,
                              int64_t room)
{
    const struct treev_lanes *const lanes = job->mover->lanes;
    struct treev_call *const call = job->mover->call;
    const int64_t sent = room ? treev_lane_size(lanes, move->member) : -1;
    struct treev_fragment fragment;
    if (sent < 0)
        return !room;
    const int64_t bytes = treev_fit(call, rank, treev_carried(lanes, sent), room);
    do {
        if (!treev_lane_look(lanes, move->member, move->offset, &fragment))
            return false;
        if (!fragment.data && sent)
            treev_lose(call, MPI_ERR_NO_MEM);
        else if (!fragment.data)
            treev_miss(call);
        fragment.bytes = treev_min(fragment.bytes, bytes - move->offset);
        if (fragment.data && !copy(job, move, displ, bytes, fragment))
            return false;
        treev_lane_release(lanes, move->member, move->offset);
        job->has_progressed = true;
    } while (fragment.data && (move->offset += fragment.bytes) < bytes);
    return true;
}

/* Goes as far as it can without waiting, and returns whether the move has finished. */
static inline bool advance(struct job *job, struct treev_move *move)
{
    const int rank = treev_rank_of_member(job->mover->node, move->member);
    const int64_t displ = treev_displ(job->buffer, rank), room = treev_room(job->buffer, rank);
    const bool has_finished = job->writes ? write_block(job, move, displ, room)
                                          : read_block(job, move, rank, displ, room);
    if (has_finished && job->streaming == move->member)
        job->streaming = -1;
    return has_finished;
}

TREEV_HOT static bool advance_all(void *context)
{
    struct job *const job = context;
    int left = 0;
    job->has_progressed = false;
    for (int i = 0; i < job->count; i++)
        if (!advance(job, &job->moves[i]))
            job->moves[left++] = job->moves[i];
    job->count = left;
    return job->has_progressed || !left;
}

static void run(struct treev_mover *mover, const struct treev_buffer *buffer, bool writes,
                struct treev_move *moves, int count)
{
    struct job job = {mover, buffer, writes, false, count, moves, {buffer, .packs = writes}, -1};
    while (job.count)
        treev_await(mover->call->op, TREEV_NODE, advance_all, &job);
    free(job.stream.element);
}

static inline bool is_writer(const struct treev_mover *mover)
{
    return mover->lanes->to_root != (mover->node->me == mover->root);
}

TREEV_HOT void treev_move_block(struct treev_mover *mover, int member,
                                const struct treev_buffer *buffer)
{
    run(mover, buffer, is_writer(mover), &(struct treev_move){member, 0}, 1);
}

TREEV_HOT void treev_move_blocks(struct treev_mover *mover, const struct treev_buffer *buffer)
{
    const struct treev_node *const node = mover->node;
    int count = 0;
    for (int member = 0; member < node->members; member++)
        if (member != node->me) {
            __builtin_prefetch(treev_cell_of(mover->lanes, member, mover->lanes->call));
            node->moves[count++] = (struct treev_move){member, 0};
        }
    run(mover, buffer, is_writer(mover), node->moves, count);
}

/* A large block needs the places of the small ones that ops/express.h may not have given back yet.
 * Every lane gets a cell in every call, the root's own an empty one. */
TREEV_HOT void treev_begin_moving(struct treev_mover *mover, struct treev_node *node,
                                  struct treev_packer *packer, struct treev_call *call, int root)
{
    static const struct treev_buffer empty = {.base = NULL};
    *mover = (struct treev_mover){node, &node->lanes[treev_flow_of(call->op)], packer, call, root};
    treev_lanes_finish(mover->lanes, node->me);
    treev_lanes_begin(mover->lanes, root);
    if (node->me == root)
        run(mover, &empty, true, &(struct treev_move){root, 0}, 1);
}

struct lane_of {
    const struct treev_lanes *lanes;
    int member;
};

TREEV_HOT static bool has_cell(void *context)
{
    const struct lane_of *const it = context;
    return treev_lane_size(it->lanes, it->member) >= 0;
}

TREEV_HOT void treev_await_cell(const struct treev_lanes *lanes, enum treev_op op, int member)
{
    treev_await(op, TREEV_NODE, has_cell, &(struct lane_of){lanes, member});
}

int64_t treev_await_size(struct treev_mover *mover, int member)
{
    struct treev_fragment fragment;
    treev_await_cell(mover->lanes, mover->call->op, member);
    const int64_t bytes = treev_lane_size(mover->lanes, member);
    if (!bytes && treev_lane_look(mover->lanes, member, 0, &fragment) && !fragment.data)
        mover->call->has_fault = true;
    return bytes;
}
