/* One block on its way through one lane, at its writer or its reader. gather.c and scatter.c put
 * these steps together. No step waits: each goes as far as it can, and leaves the transfer at the
 * stage that is next. */
#ifndef TREEV_TRANSFER_H
#define TREEV_TRANSFER_H

#include "call/own_block.h"
#include "node.h"

enum treev_stage {
    TREEV_AT_CELL,      /* the cell has yet to be put, or to come */
    TREEV_AT_OFFER,     /* the reader has yet to answer the offer of a single copy */
    TREEV_BEING_COPIED, /* a gather's root waits for the sender's single copy */
    TREEV_IN_LANE,
    TREEV_AS_MESSAGE,
    TREEV_DONE
};

struct treev_transfer {
    struct treev_node *node;
    struct treev_call *call;
    struct treev_lanes *lanes;
    const struct treev_buffer *buffer;
    int member; /* whose lane it is */
    int rank;   /* of that member */
    int peer;   /* the member at the other end */

    enum treev_stage stage;
    struct treev_block block; /* as the writer has chosen it */
    int64_t wanted;           /* bytes, that the reader stores */
    int64_t offset;           /* bytes, that have passed the lane */

    bool takes_offer; /* at a gather's root */
    int follows;      /* at a scatter's root: the member that is to read before this one */
};

/* Every member begins every gather and scatter. At the end it finishes the lanes that this returns.
 */
struct treev_lanes *treev_begin_on_node(struct treev_node *node, struct treev_call *call);

/* For a member's lane, at the agent or at that member. */
struct treev_transfer treev_new_transfer(struct treev_node *node, struct treev_call *call,
                                         int member);

static inline struct treev_cell *treev_cell_for(const struct treev_transfer *transfer)
{
    return treev_cell_of(transfer->lanes, transfer->member, transfer->lanes->call);
}

static inline struct treev_stream *treev_stream_for(const struct treev_transfer *transfer)
{
    return &treev_cell_for(transfer)->stream;
}

/* Takes steps until all transfers are done. A root copies its own block whenever they all wait;
 * `own` may be NULL. */
typedef void treev_step(struct treev_transfer *transfer);
void treev_run_transfers(struct treev_transfer *transfers, int count, treev_step *step,
                         struct treev_own_copy *own);

/* The writer's steps. A cell is claimed before it is put. */
struct treev_block treev_block_for_lane(const struct treev_direction *direction,
                                        const struct treev_buffer *buffer, int rank);
bool treev_claim_cell(struct treev_transfer *transfer);
void treev_put_cell(struct treev_transfer *transfer);
void treev_follow_answer(struct treev_transfer *transfer);
void treev_write_fragments(struct treev_transfer *transfer);
void treev_send_as_message(struct treev_transfer *transfer);

/* For a writer that does without those steps: waits until it has claimed a carried block's place.
 */
void treev_await_room(struct treev_lanes *lanes, enum treev_op op, int member, int64_t bytes);

/* Writes a block that this member only passes on. If that is direct, it sends only the cell. */
void treev_pass_on(struct treev_node *node, struct treev_call *call, int member,
                   struct treev_block block, const char *data);

/* The reader's steps. */
void treev_take_cell(struct treev_transfer *transfer);
void treev_decline_offer(struct treev_transfer *transfer);
void treev_read_fragments(struct treev_transfer *transfer);
void treev_receive_as_message(struct treev_transfer *transfer);

/* Whether a reader could take a single copy of the block. */
bool treev_suits_single_copy(const struct treev_transfer *transfer);

/* For a reader that does without those steps. The first two wait: for this call's cell, and for all
 * of its block. The third checks that the cell belongs to this call, and counts it. */
const struct treev_cell *treev_await_cell(const struct treev_lanes *lanes, enum treev_op op,
                                          int member);
const struct treev_cell *treev_await_block(const struct treev_lanes *lanes, enum treev_op op,
                                           int member);
void treev_count_cell(const struct treev_transfer *transfer);

#endif
