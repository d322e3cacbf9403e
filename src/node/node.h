/* The node's stage: gathers, scatters and all-gathers among a communicator's ranks on one node, its
 * members. They share lanes for the gathers, lanes for the scatters, and a board for the
 * all-gathers. Nothing here knows how data gets from one node to another. */
#ifndef TREEV_NODE_H
#define TREEV_NODE_H

#include "board.h"
#include "data/nodes.h"
#include "lanes.h"
#include "wait/wait.h"

/* A block on its way through a lane. */
struct treev_move {
    int member;
    int64_t offset;
    int64_t stored; /* what its reader wants of it; negative until the cell has come */
};

struct treev_node {
    const struct treev_nodes *nodes;
    int index, first; /* this node among them, and its first position */
    int members, me;
    struct treev_lanes lanes[TREEV_TO_ALL];
    struct treev_board board;
    /* The board is read through a second mapping: valgrind would take what this process last wrote
     * to an address for what is there. */
    struct treev_segment of_lanes, of_board, view;

    struct treev_cursor *cursors;
    struct treev_move *moves;
    struct treev_bundle bundle; /* for the first member, with several nodes */
    int *part_starts;           /* in an all-gather: of each node's blocks, from this one's on */
};

static inline int treev_rank_of_member(const struct treev_node *node, int member)
{
    return treev_rank_at(node->nodes, node->first + member);
}

/* `otherwise` is for a rank on another node. A call's agent is its root, or else member 0. */
static inline int treev_member_of(const struct treev_node *node, int rank, int otherwise)
{
    const int member = node ? treev_position(node->nodes, rank) - node->first : -1;
    return member >= 0 && member < node->members ? member : otherwise;
}

/* node.c. Collective on the node. Whatever the outcome, the node has to be closed. A block above
 * `limit` bytes is direct. */
enum treev_sharing treev_open_node(struct treev_node *node, struct treev_call *call,
                                   const struct treev_nodes *nodes, int64_t limit);
void treev_close_node(struct treev_node *node);

/* To be asked once all have opened it, and before any call. */
bool treev_has_more_ranks_than_cores(const struct treev_node *node);

/* rooted.c. Every member begins every gather and scatter, and then finishes those lanes. */
struct treev_lanes *treev_begin_on_node(struct treev_node *node, struct treev_call *call);

/* Writes or reads a lane, whichever is this rank's part. The root may name any other member, or all
 * at once, and every other rank its own lane. A direct block's message is only started. */
void treev_move_block(struct treev_node *node, struct treev_call *call, int member);
void treev_move_blocks(struct treev_node *node, struct treev_call *call);

/* For a reader: waits for this call's cell, and perhaps for the whole of its block. */
const struct treev_cell *treev_await_cell(const struct treev_lanes *lanes, enum treev_op op,
                                          int member, bool is_whole);

/* At an agent that is not the root: between the other members' lanes and node->bundle. */
void treev_gather_bundle(struct treev_node *node, struct treev_call *call);
void treev_scatter_bundle(struct treev_node *node, struct treev_call *call, const char *data);

/* allgather.c. A slice is the same range of each rank's block. */
struct treev_slice {
    int64_t offset, bytes;
    int64_t unit;        /* what this rank needs those to be multiples of, if anything */
    char *data;          /* where it lies on the board */
    bool is_in_arrivals; /* and not in the slot */
    bool has_own;        /* this rank's share is in its place already */
};

struct treev_slice treev_first_slice(const struct treev_node *node, struct treev_load load);

/* Puts this rank's share on the board, unless it has found the call irregular, and counts it in. */
void treev_fill_board(struct treev_node *node, struct treev_call *call, struct treev_slice *slice,
                      bool is_irregular);
void treev_read_board(const struct treev_node *node, struct treev_call *call,
                      const struct treev_slice *slice);

#endif
