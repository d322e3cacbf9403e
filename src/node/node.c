/* Gives a node its shared memory, and its limits. The first member makes the memory, and invites
 * the others. */
#include "node.h"

#include "call/tags.h"
#include "process/process.h"
#include "transfer.h"
#include "wait/messages.h"

#include <sched.h>
#include <stdlib.h>
#include <string.h>

/* The largest blocks that a lane serves better than a single copy. They were measured on 16 cores.
 */
enum {
    /* Up to here a gather's sender leaves at once, and does not wait for the root. */
    GATHERED_BYTES = 128 * 1024,
    /* Up to here a scatter's root has copied before a system call would have. */
    SCATTERED_BYTES = 16 * 1024,
    /* Ranks that take turns on the cores cannot copy at once. They only save the further turns that
     * a block needs to pass the ring. */
    SCATTERED_BYTES_IF_CROWDED = TREEV_RING_BYTES
};

/* Where each part of the lanes' segment starts. */
struct parts {
    size_t gathers, scatters, copiers, cores, end;
};

static struct parts parts_for(int members)
{
    struct parts parts = {.gathers = 0};
    parts.scatters = parts.gathers + treev_lanes_bytes(members);
    parts.copiers = parts.scatters + treev_lanes_bytes(members);
    parts.cores = parts.copiers + treev_copiers_bytes(members);
    parts.end = parts.cores + (size_t)members * sizeof(cpu_set_t);
    return parts;
}

/* Those that each member may use. */
static cpu_set_t *cores_of(const struct treev_node *node)
{
    return (cpu_set_t *)(node->of_lanes.memory + parts_for(node->members).cores);
}

/* With other nodes, a third slot takes what a message that is too long would write past the end. */
static size_t board_bytes(const struct treev_node *node)
{
    return treev_slot_start(&node->board, node->nodes->count > 1 ? 3 : 2);
}

static void find_place(struct treev_node *node, const struct treev_nodes *nodes, int rank)
{
    const int position = treev_position(nodes, rank);
    node->nodes = nodes;
    while (nodes->start[node->index + 1] <= position)
        node->index++;
    node->first = nodes->start[node->index];
    node->members = nodes->start[node->index + 1] - node->first;
    node->me = position - node->first;
}

static bool allocate(struct treev_node *node, int ranks)
{
    const size_t members = (size_t)node->members;
    const bool has_bundle = node->nodes->count > 1 && node->me == 0;
    const size_t bundle_bytes = has_bundle ? (members - 1) * node->gathers.largest_carried : 0;
    node->cursors = calloc(2 * members, sizeof *node->cursors);
    node->transfers = malloc(members * sizeof *node->transfers);
    node->is_verified = calloc(members, sizeof *node->is_verified);
    node->wrapped = malloc(TREEV_FRAGMENT_BYTES);
    node->bundle.blocks = malloc(members * sizeof *node->bundle.blocks);
    node->bundle.data = malloc(bundle_bytes + 1);
    node->part_starts = calloc((size_t)node->nodes->count + 1, sizeof *node->part_starts);
    node->block_starts = malloc((size_t)ranks * sizeof *node->block_starts);
    return node->cursors && node->transfers && node->is_verified && node->wrapped &&
           node->bundle.blocks && node->bundle.data && node->part_starts && node->block_starts;
}

struct invitations {
    struct treev_invitation to_lanes, to_board;
};

/* The board is read through a second mapping: valgrind would take what this process last wrote to
 * an address for what is there. */
static enum treev_sharing settle_in(struct treev_node *node, const struct invitations *invitations)
{
    const enum treev_sharing sharing =
        treev_attach_segment(&node->view_of_board, board_bytes(node), invitations->to_board);
    if (sharing != TREEV_SHARED)
        return sharing;
    if (!allocate(node, node->nodes->start[node->nodes->count]))
        return TREEV_SHARING_NO_SPACE;
    node->board.memory = node->of_board.memory;
    node->board.view = node->view_of_board.memory;

    const struct parts parts = parts_for(node->members);
    char *const memory = node->of_lanes.memory;
    node->gathers.lanes.to_root = true;
    treev_lanes_attach(&node->gathers.lanes, memory + parts.gathers, node->cursors, node->members,
                       node->me);
    treev_lanes_attach(&node->scatters.lanes, memory + parts.scatters,
                       node->cursors + node->members, node->members, node->me);
    treev_copier_attach(&node->copier, memory + parts.copiers, node->is_verified, node->me,
                        invitations->to_lanes.mark);

    cpu_set_t *const cores = &cores_of(node)[node->me];
    if (sched_getaffinity(0, sizeof *cores, cores) != 0) /* there are over a thousand */
        memset(cores, UINT8_MAX, sizeof *cores);
    return TREEV_SHARED;
}

static enum treev_sharing host(struct treev_node *node, struct treev_call *call)
{
    struct invitations invitations = {.to_lanes.mark = 0};
    enum treev_sharing sharing =
        treev_create_segment(&node->of_lanes, parts_for(node->members).end, &invitations.to_lanes);
    if (sharing == TREEV_SHARED)
        sharing = treev_create_segment(&node->of_board, board_bytes(node), &invitations.to_board);
    if (sharing == TREEV_SHARED)
        sharing = settle_in(node, &invitations);
    for (int member = 1; member < node->members; member++)
        treev_start_send(call, treev_packed_span(&invitations, sizeof invitations),
                         treev_rank_of_member(node, member), TREEV_TAG_SET_UP);
    treev_finish_messages(call);
    return sharing;
}

static enum treev_sharing join(struct treev_node *node, struct treev_call *call)
{
    struct invitations invitations = {.to_lanes.mark = 0};
    treev_start_receive(call, treev_packed_span(&invitations, sizeof invitations),
                        treev_rank_of_member(node, 0), TREEV_TAG_SET_UP);
    treev_finish_messages(call);
    enum treev_sharing sharing =
        treev_attach_segment(&node->of_board, board_bytes(node), invitations.to_board);
    if (sharing == TREEV_SHARED)
        sharing = treev_attach_segment(&node->of_lanes, parts_for(node->members).end,
                                       invitations.to_lanes);
    if (sharing == TREEV_SHARED)
        sharing = settle_in(node, &invitations);
    return sharing;
}

enum treev_sharing treev_open_node(struct treev_node *node, struct treev_call *call,
                                   const struct treev_nodes *nodes, int64_t largest_carried)
{
    find_place(node, nodes, call->rank);
    node->board = treev_plan_board(node->members, node->me, nodes->count);
    node->gathers.largest_carried = largest_carried;
    node->scatters.largest_carried = largest_carried;
    return node->me == 0 ? host(node, call) : join(node, call);
}

void treev_close_node(struct treev_node *node)
{
    treev_close_segment(&node->of_lanes);
    treev_close_segment(&node->of_board);
    treev_close_segment(&node->view_of_board);
    free(node->cursors);
    free(node->transfers);
    free(node->is_verified);
    free(node->wrapped);
    free(node->bundle.blocks);
    free(node->bundle.data);
    free(node->part_starts);
    free(node->block_starts);
    *node = (struct treev_node){.members = 0};
}

static int count_cores(const struct treev_node *node)
{
    cpu_set_t cores;
    CPU_ZERO(&cores);
    for (int member = 0; member < node->members; member++)
        CPU_OR(&cores, &cores, &cores_of(node)[member]);
    return CPU_COUNT(&cores);
}

static void set_limits(struct treev_direction *direction, int64_t largest_small)
{
    direction->largest_small = largest_small;
    direction->largest_short =
        treev_min(treev_min(largest_small, direction->largest_carried), TREEV_FRAGMENT_BYTES);
}

void treev_start_node(struct treev_node *node, enum treev_copying copying)
{
    if (node->members > count_cores(node))
        treev_process.is_crowded = true;
    node->is_crowded = treev_process.is_crowded;
    node->copier.is_allowed = copying == TREEV_COPYING_ALLOWED;

    int64_t gathered = TREEV_INFINITE, scattered = TREEV_INFINITE;
    if (copying != TREEV_COPYING_UNWANTED) {
        scattered = node->is_crowded ? SCATTERED_BYTES_IF_CROWDED : SCATTERED_BYTES;
        /* A gather gains only from senders that copy at the same time. */
        if (node->members > 2 && !node->is_crowded)
            gathered = GATHERED_BYTES;
    }
    set_limits(&node->gathers, gathered);
    set_limits(&node->scatters, scattered);
}
