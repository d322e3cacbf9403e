/* A communicator's ranks on one node, its members, and the memory that they share: lanes for the
 * gathers, lanes for the scatters, and a board for the all-gathers and the agreements. Each of
 * these areas is replaced by a larger one when the calls need that. */
#ifndef TREEV_NODE_H
#define TREEV_NODE_H

#include "board.h"
#include "lanes.h"
#include "wait/wait.h"

enum { TREEV_FIRST_BOARD = 16 * 1024, TREEV_MOST_WORDS = 64 };

struct treev_area {
    int64_t capacity; /* of a ring or of a slot; the same on all nodes */
    struct treev_segment segment;
    /* The board is read through a second mapping: valgrind would take what this process last wrote
     * to an address for what is there. */
    struct treev_segment view;
};

/* A block on its way through a lane. */
struct treev_move {
    int member;
    int64_t offset;
};

struct treev_node {
    int members, me;
    int first;        /* member m is rank first + m, */
    const int *ranks; /* or ranks[m] if that is not NULL */
    bool has_peers;   /* the communicator has other nodes */
    struct treev_move *moves;
    struct treev_cursor *cursors;
    struct treev_board board;
    struct treev_area areas[TREEV_TO_ALL + 1];
    struct treev_lanes lanes[TREEV_TO_ALL];
};

static inline int treev_rank_of_member(const struct treev_node *node, int member)
{
    return node->ranks ? node->ranks[member] : node->first + member;
}

/* Member 0 makes an area and fills in the invitation, with which the others then join it. Whatever
 * the outcome, the area is afterwards either used or closed. A rank that is about to use every lane
 * maps them all at once. */
enum treev_sharing treev_open_area(struct treev_node *node, enum treev_flow flow,
                                   struct treev_area *area, struct treev_invitation *invitation,
                                   bool uses_all);
void treev_close_area(struct treev_area *area);

/* Once all members have opened it, and have finished with the one that it replaces. */
void treev_use_area(struct treev_node *node, enum treev_flow flow, const struct treev_area *area);
void treev_close_node(struct treev_node *node);

/* These two are collective on the node. The first gives each word its maximum over the members. */
void treev_maximise_on_node(struct treev_node *node, const struct treev_call *call,
                            enum treev_awaited awaited, void *words, int count);
bool treev_has_more_ranks_than_cores(struct treev_node *node, const struct treev_call *call);

/* Waits until the board has reached so far in this call. */
void treev_await_board(struct treev_node *node, const struct treev_call *call,
                       enum treev_awaited awaited, enum treev_progress progress);

#endif
