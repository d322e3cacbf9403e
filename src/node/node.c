/* Gives a node its shared memory. The first member makes it, and invites the others. */
#include "node.h"

#include <sched.h>
#include <stdlib.h>

struct invitations {
    struct treev_invitation to_lanes, to_board;
};

static void invite(const struct treev_node *node, struct treev_call *call,
                   struct invitations *invitations)
{
    const struct treev_span span = treev_packed_span(invitations, sizeof *invitations);
    if (node->me)
        treev_start_message(call, span, treev_rank_of_member(node, 0), TREEV_TAG_SET_UP, true);
    for (int member = 1; !node->me && member < node->members; member++)
        treev_start_message(call, span, treev_rank_of_member(node, member), TREEV_TAG_SET_UP,
                            false);
    treev_finish_messages(call);
}

/* Until the second all-gather, the board's first slot has the cores that each member may use. */
static cpu_set_t *cores_of(const struct treev_node *node, const struct treev_segment *board)
{
    return (cpu_set_t *)(board->memory + treev_slot_start(&node->board, 0));
}

/* With other nodes, a third slot takes what a message that is too long would write past the end. */
static enum treev_sharing share(struct treev_node *node, struct treev_call *call)
{
    const size_t lanes = TREEV_TO_ALL * treev_lanes_bytes(node->members),
                 board = treev_slot_start(&node->board, node->nodes->count > 1 ? 3 : 2);
    struct invitations invitations = {{0, 0}, {0, 0}};
    if (!node->me && !treev_create_segment(&node->of_lanes, lanes, &invitations.to_lanes))
        treev_create_segment(&node->of_board, board, &invitations.to_board);
    invite(node, call, &invitations);
    enum treev_sharing sharing = treev_attach_segment(&node->view, board, invitations.to_board);
    if (node->me && sharing == TREEV_SHARED)
        sharing = treev_attach_segment(&node->of_board, board, invitations.to_board);
    if (node->me && sharing == TREEV_SHARED)
        sharing = treev_attach_segment(&node->of_lanes, lanes, invitations.to_lanes);
    return sharing;
}

static bool allocate(struct treev_node *node, int64_t limit)
{
    const size_t members = (size_t)node->members;
    const bool has_bundle = node->nodes->count > 1 && !node->me;
    node->cursors = calloc(TREEV_TO_ALL * members, sizeof *node->cursors);
    node->moves = malloc(members * sizeof *node->moves);
    node->part_starts = calloc((size_t)node->nodes->count + 1, sizeof *node->part_starts);
    node->bundle.blocks = malloc(members * sizeof *node->bundle.blocks);
    node->bundle.data = malloc(has_bundle ? (members - 1) * (size_t)limit + 1 : 1);
    return node->cursors && node->moves && node->part_starts && node->bundle.blocks &&
           node->bundle.data;
}

enum treev_sharing treev_open_node(struct treev_node *node, struct treev_call *call,
                                   const struct treev_nodes *nodes, int64_t limit)
{
    const int position = treev_position(nodes, call->rank);
    node->nodes = nodes;
    while (nodes->start[node->index + 1] <= position)
        node->index++;
    node->first = nodes->start[node->index];
    node->members = nodes->start[node->index + 1] - node->first;
    node->me = position - node->first;
    node->board = (struct treev_board){NULL, node->members, node->me,
                                       .slot_bytes = treev_slot_bytes(node->members, nodes->count)};
    const enum treev_sharing sharing = share(node, call);
    if (sharing != TREEV_SHARED || !allocate(node, limit))
        return sharing != TREEV_SHARED ? sharing : TREEV_SHARING_NO_SPACE;
    node->board.memory = node->of_board.memory;
    cpu_set_t *const cores = &cores_of(node, &node->of_board)[node->me];
    if (sched_getaffinity(0, sizeof *cores, cores) != 0) /* there are over a thousand */
        memset(cores, UINT8_MAX, sizeof *cores);
    for (size_t flow = 0; flow < TREEV_TO_ALL; flow++) {
        node->lanes[flow] = (struct treev_lanes){.limit = limit, .to_root = flow == TREEV_TO_ROOT};
        treev_lanes_attach(&node->lanes[flow],
                           node->of_lanes.memory + flow * treev_lanes_bytes(node->members),
                           node->cursors + flow * (size_t)node->members, node->members, node->me);
    }
    return TREEV_SHARED;
}

void treev_close_node(struct treev_node *node)
{
    treev_close_segment(&node->of_lanes);
    treev_close_segment(&node->of_board);
    treev_close_segment(&node->view);
    free(node->cursors);
    free(node->moves);
    free(node->part_starts);
    free(node->bundle.blocks);
    free(node->bundle.data);
    *node = (struct treev_node){.members = 0};
}

bool treev_has_more_ranks_than_cores(const struct treev_node *node)
{
    cpu_set_t cores;
    CPU_ZERO(&cores);
    for (int member = 0; member < node->members; member++)
        CPU_OR(&cores, &cores, &cores_of(node, &node->view)[member]);
    return node->members > CPU_COUNT(&cores);
}
