#include "node.h"

#include <sched.h>
#include <stdlib.h>
#include <string.h>

static int64_t slot_bytes(const struct treev_node *node, int64_t capacity)
{
    return treev_max(capacity, node->members * (int64_t)sizeof(int64_t[TREEV_MOST_WORDS]));
}

/* With other nodes, a third slot takes what a message that is too long would write past the end. */
static size_t bytes_of(const struct treev_node *node, enum treev_flow flow, int64_t capacity)
{
    if (flow != TREEV_TO_ALL)
        return treev_lanes_bytes(node->members, capacity);
    return treev_board_bytes(node->members, slot_bytes(node, capacity)) +
           (size_t)(node->has_peers ? capacity : 0);
}

enum treev_sharing treev_open_area(struct treev_node *node, enum treev_flow flow,
                                   struct treev_area *area, struct treev_invitation *invitation,
                                   bool uses_all)
{
    const size_t bytes = bytes_of(node, flow, area->capacity), members = (size_t)node->members;
    const enum treev_sharing sharing =
        node->me ? treev_attach_segment(&area->segment, bytes, *invitation)
                 : treev_create_segment(&area->segment, bytes, invitation);
    if (sharing != TREEV_SHARED)
        return sharing;
    if (flow == TREEV_TO_ALL)
        return treev_attach_segment(&area->view, bytes, *invitation);
    treev_map_lanes(area->segment.memory, node->members, area->capacity, uses_all ? 0 : node->me,
                    uses_all ? node->members : 1);
    if (!node->moves)
        node->moves = malloc(members * sizeof *node->moves);
    if (!node->cursors)
        node->cursors = malloc(TREEV_TO_ALL * members * sizeof *node->cursors);
    return node->moves && node->cursors ? TREEV_SHARED : TREEV_SHARING_NO_SPACE;
}

void treev_close_area(struct treev_area *area)
{
    treev_close_segment(&area->segment);
    treev_close_segment(&area->view);
}

void treev_use_area(struct treev_node *node, enum treev_flow flow, const struct treev_area *area)
{
    treev_close_area(&node->areas[flow]);
    node->areas[flow] = *area;
    if (flow == TREEV_TO_ALL) {
        node->board = (struct treev_board){area->segment.memory, node->members, node->me,
                                           slot_bytes(node, area->capacity), 0};
        return;
    }
    struct treev_lanes *const lanes = &node->lanes[flow];
    treev_lanes_attach(lanes, area->segment.memory, node->cursors + (size_t)flow * node->members,
                       node->members, area->capacity);
    lanes->to_root = flow == TREEV_TO_ROOT;
}

void treev_close_node(struct treev_node *node)
{
    for (int flow = 0; flow <= TREEV_TO_ALL; flow++)
        treev_close_area(&node->areas[flow]);
    free(node->moves);
    free(node->cursors);
}

static bool is_filled(void *board)
{
    return treev_board_has_reached(board, TREEV_FILLED);
}

static bool is_complete(void *board)
{
    return treev_board_has_reached(board, TREEV_COMPLETE);
}

TREEV_HOT void treev_await_board(struct treev_node *node, const struct treev_call *call,
                                 enum treev_awaited awaited, enum treev_progress progress)
{
    treev_await(call->op, awaited, progress == TREEV_FILLED ? is_filled : is_complete,
                &node->board);
}

/* Returns all members' words, end to end. */
static const void *share(struct treev_node *node, const struct treev_call *call,
                         enum treev_awaited awaited, const void *words, size_t bytes)
{
    const size_t slot = treev_board_begin(&node->board, node->members * (int64_t)bytes);
    memcpy(node->board.memory + slot + (size_t)node->me * bytes, words, bytes);
    treev_board_arrive(&node->board, 0, false);
    treev_await_board(node, call, awaited, TREEV_FILLED);
    return node->areas[TREEV_TO_ALL].view.memory + slot;
}

void treev_maximise_on_node(struct treev_node *node, const struct treev_call *call,
                            enum treev_awaited awaited, void *words, int count)
{
    int64_t *const most = words;
    const int64_t *theirs = share(node, call, awaited, words, (size_t)count * sizeof *most);
    for (int member = 0; member < node->members; member++)
        for (int i = 0; i < count; i++)
            most[i] = treev_max(most[i], *theirs++);
}

bool treev_has_more_ranks_than_cores(struct treev_node *node, const struct treev_call *call)
{
    cpu_set_t cores;
    if (sched_getaffinity(0, sizeof cores, &cores) != 0) /* there are over a thousand */
        memset(&cores, UINT8_MAX, sizeof cores);
    const cpu_set_t *const theirs = share(node, call, TREEV_SET_UP, &cores, sizeof cores);
    for (int member = 0; member < node->members; member++)
        CPU_OR(&cores, &cores, &theirs[member]);
    return node->members > CPU_COUNT(&cores);
}
