/* The node's stage: gathers, scatters and all-gathers among a communicator's ranks on one node, its
 * members. They share lanes for the gathers, lanes for the scatters, and a board for the
 * all-gathers. Nothing here knows how data gets from one node to another. */
#ifndef TREEV_NODE_H
#define TREEV_NODE_H

#include "call/call.h"
#include "shm/board.h"
#include "shm/lanes.h"
#include "shm/single_copy.h"
#include "topology/nodes.h"

/* The gathers' or the scatters' lanes, and the sizes at which a block takes another way. */
struct treev_direction {
    int64_t largest_short;   /* for the short path */
    int64_t largest_small;   /* a larger one wants a single copy */
    int64_t largest_carried; /* a larger one is a message */
    struct treev_lanes lanes;
};

struct treev_node {
    const struct treev_nodes *nodes;
    int index, first; /* this node among them, and its first position */
    int members, me;
    bool is_crowded; /* its ranks outnumber its cores */

    struct treev_direction gathers, scatters;
    struct treev_board board;
    struct treev_copier copier;
    struct treev_segment of_lanes, of_board, view_of_board;

    /* Private memory, all taken at the set-up. */
    struct treev_cursor *cursors;
    struct treev_transfer *transfers; /* a root's, for each member */
    bool *is_verified;                /* for the copier */
    char *wrapped;                    /* for a fragment that passes the end of a ring */
    struct treev_bundle bundle;       /* for the first member, with several nodes */
    int *part_starts;                 /* on the board: of each node's blocks, from this one's on */
    int *block_starts;                /* and of each rank's block */
};

static inline int treev_rank_of_member(const struct treev_node *node, int member)
{
    return treev_rank_at(node->nodes, node->first + member);
}

static inline bool treev_is_on_node(const struct treev_node *node, int rank)
{
    const int position = treev_position(node->nodes, rank);
    return position >= node->first && position < node->first + node->members;
}

static inline int treev_member_of(const struct treev_node *node, int rank)
{
    return treev_position(node->nodes, rank) - node->first;
}

/* The member with which all others deal in a gather or scatter. */
static inline int treev_agent_for(const struct treev_node *node, int root)
{
    return treev_is_on_node(node, root) ? treev_member_of(node, root) : 0;
}

/* Collective on the node. Whatever the outcome, the node has to be closed. A block above
 * `largest_carried` bytes is to be a message. */
enum treev_sharing treev_open_node(struct treev_node *node, struct treev_call *call,
                                   const struct treev_nodes *nodes, int64_t largest_carried);
void treev_close_node(struct treev_node *node);

/* Once all members have opened it, and before any call. `copying` is what all have found. */
void treev_start_node(struct treev_node *node, enum treev_copying copying);

#endif
