/* Threads run the node's stage, its short path included, as fast as they can. Built a second time
 * with ThreadSanitizer, which also sees a missing barrier that this processor would forgive. */
#include "../check.h"
#include "without_mpi/below_node.h"

#include <pthread.h>
#include <sys/mman.h>
#include <unistd.h>

enum { MOST_MEMBERS = 10, FRAGMENT = TREEV_FRAGMENT_BYTES, RING = TREEV_RING_BYTES };
enum { SMALL = RING + FRAGMENT / 2, LIMIT = 2 * RING, ROOM = LIMIT + 1, BYTE = 1, STRIDE = 1021 };

static struct member {
    struct treev_node node;
    struct treev_cursor cursors[2][MOST_MEMBERS];
    struct treev_transfer transfers[MOST_MEMBERS];
    bool is_verified[MOST_MEMBERS];
    int part_starts[2], block_starts[MOST_MEMBERS];
    char own[ROOM], all[MOST_MEMBERS * ROOM], wrapped[FRAGMENT];
    long short_calls, messages, single_copies;
} team[MOST_MEMBERS];
static int members, calls;
static uint64_t seed;

/* Long runs of tiny blocks fill the cells, and others the ring. */
static int bytes_of(int call, int member)
{
    static const int edges[] = {1,        TREEV_CELL_BYTES, TREEV_LINE,      500,  TREEV_LAZY_BYTES,
                                FRAGMENT, 2 * FRAGMENT,     RING - FRAGMENT, RING, RING + FRAGMENT,
                                LIMIT};
    static const int choices[] = {LENGTH(edges), 2, 5, 6};
    uint64_t random = seed + (uint64_t)call * MOST_MEMBERS + (uint64_t)member;
    draw(&random, 2);
    const int edge = edges[draw(&random, choices[call % 1000 < 100 ? 0 : 1 + call % 1000 / 350])];
    return edge - 1 + draw(&random, 3);
}

/* Fills some bytes of a block, or checks them. */
static void visit(char *block, int bytes, int call, int member, bool fills)
{
    for (int i = 0; i < bytes && (fills || *block != CAME_AS_MESSAGE);
         i += i + STRIDE < bytes ? STRIDE : 61) {
        const char value = (char)((call + member + i / STRIDE) % CAME_AS_MESSAGE);
        if (fills)
            block[i] = value;
        CHECK(block[i] == value);
    }
}

static const struct treev_known_types known = {{{BYTE, 1}}, 0};

static enum treev_outcome try_short_path(struct member *self, struct treev_call *call)
{
    enum treev_outcome outcome = TREEV_DECLINED;
    if (call->op == TREEV_ALLGATHERV)
        outcome = treev_short_allgather(&self->node, call, &known);
    else if (call->op == TREEV_SCATTERV)
        outcome = treev_short_scatter(&self->node, call, &known);
    else
        outcome = treev_short_gather(&self->node, call, &known);
    self->short_calls += outcome == TREEV_RAN;
    return outcome;
}

/* False if it is left to the MPI. */
static bool gather_or_scatter(struct member *self, struct treev_call *call)
{
    struct treev_node *const node = &self->node;
    enum treev_outcome outcome = TREEV_RAN;
    if (call->own.is_bare && try_short_path(self, call) == TREEV_RAN)
        return true;
    const struct treev_lanes *const lanes = treev_begin_on_node(node, call);
    if (call->op == TREEV_SCATTERV && call->rank == call->root)
        outcome = treev_scatter_from_root(node, call, NULL);
    else if (call->op == TREEV_SCATTERV)
        outcome = treev_scatter_to_member(node, call);
    else if (call->rank == call->root)
        treev_gather_at_root(node, call, NULL);
    else
        treev_gather_from_member(node, call);
    treev_lanes_finish(lanes, lanes->call);
    self->single_copies += call->single_copies;
    return outcome == TREEV_RAN;
}

/* In every other call the first member passes the verdict on, as it does with several nodes. */
static bool allgather(struct member *self, struct treev_call *call, bool is_irregular, bool marks)
{
    struct treev_node *const node = &self->node;
    const enum treev_outcome outcome =
        marks || is_irregular ? TREEV_DECLINED : try_short_path(self, call);
    if (outcome != TREEV_DECLINED)
        return outcome == TREEV_RAN;
    struct treev_slice slice = treev_first_slice(node, call->load);
    for (; slice.offset < call->load.largest; slice.offset += slice.bytes) {
        if (is_irregular)
            treev_object_on_board(node);
        else
            treev_fill_board(node, call, &slice);
        treev_await(call->op, TREEV_NODE,
                    marks && node->me ? treev_board_take_mark : treev_board_take_arrivals,
                    &node->board);
        if (marks && !node->me)
            treev_board_mark(&node->board);
        if (node->board.opinion.is_irregular)
            return false;
        treev_read_board(node, call, &slice);
    }
    return true;
}

/* Some receivers give no room for a block, and some ranks have types that are not bare. */
static void make_call(struct member *self, int number, enum treev_op op, int root)
{
    const int me = self->node.me;
    const bool scatters = op == TREEV_SCATTERV, to_all = op == TREEV_ALLGATHERV;
    const bool is_bare = to_all || (number + me) % 7;
    int counts[MOST_MEMBERS] = {0}, displs[MOST_MEMBERS] = {0}, count = bytes_of(number, me);
    struct treev_call call = {op, .root = to_all ? me : root, .rank = me, .ranks = members};
    for (int member = 0; member < members; member++) {
        const bool is_dropped =
            !to_all && member != root && number > calls / 2 && (number + member) % 11 == 0;
        counts[member] = is_dropped && !scatters ? 0 : bytes_of(number, member);
        count = is_dropped && scatters && member == me ? 0 : count;
        displs[member] = member * ROOM;
        call.load.blocks += counts[member] > 0;
        call.load.bytes += counts[member];
        call.load.largest = treev_max(call.load.largest, counts[member]);
        visit(self->all + displs[member], scatters && me == root ? counts[member] : 0, number,
              member, true);
    }
    visit(self->own, scatters ? 0 : count, number, me, true);
    const struct treev_type type = {BYTE, true, 1, 1, 0, 1};
    call.own = (struct treev_buffer){self->own, type, .count = count, .is_bare = is_bare};
    call.all = (struct treev_buffer){self->all,         type, counts, displs, .is_ascending = true,
                                     .is_bare = is_bare};

    if (!to_all) {
        if (!gather_or_scatter(self, &call))
            return;
    } else if (!allgather(self, &call, number % 5 == 0 && me == root, number / 2 % 2)) {
        CHECK(number % 5 == 0);
        return;
    }
    CHECK(!to_all || number % 5 || !call.load.bytes);
    visit(self->own, scatters && me != root ? count : 0, number, me, false);
    for (int member = 0; !scatters && me == call.root && member < members; member++)
        visit(self->all + displs[member], to_all || member != me ? counts[member] : 0, number,
              member, false);
}

static void *work(void *context)
{
    static const enum treev_op ops[] = {TREEV_GATHERV, TREEV_SCATTERV, TREEV_ALLGATHERV};
    struct member *const self = context;
    uint64_t random = seed;
    for (int call = 0, kind = 0, root = 0; call < calls; call++) {
        if (!draw(&random, call / 1000 % 2 ? 200 : 3)) {
            kind = draw(&random, LENGTH(ops));
            root = draw(&random, members);
        }
        if (draw(&random, 300 * members) == self->node.me)
            usleep(1000);
        make_call(self, call, ops[kind], root);
    }
    self->messages = messages;
    return NULL;
}

static void attach(int me, const struct treev_nodes *nodes, char *memory)
{
    struct member *const member = &team[me];
    struct treev_node *const node = &member->node;
    const struct treev_direction direction = {
        .largest_short = FRAGMENT, .largest_small = SMALL, .largest_carried = LIMIT};
    memset(member, 0, sizeof *member);
    *node = (struct treev_node){.nodes = nodes,
                                .members = members,
                                .me = me,
                                .gathers = direction,
                                .scatters = direction,
                                .board = treev_plan_board(members, me, 1),
                                .transfers = member->transfers,
                                .wrapped = member->wrapped,
                                .part_starts = member->part_starts,
                                .block_starts = member->block_starts};
    node->gathers.lanes.to_root = true;
    treev_lanes_attach(&node->gathers.lanes, memory, member->cursors[0], members, me);
    memory += treev_lanes_bytes(members);
    treev_lanes_attach(&node->scatters.lanes, memory, member->cursors[1], members, me);
    memory += treev_lanes_bytes(members);
    treev_copier_attach(&node->copier, memory, member->is_verified, me, seed);
    node->copier.is_allowed = true;
    node->board.view = node->board.memory = memory + TREEV_PAGE;
}

static void play(void)
{
    const struct treev_nodes nodes = {.count = 1, .start = (int[]){0, members}};
    const struct treev_board board = treev_plan_board(members, 0, 1);
    const size_t bytes = 2 * treev_lanes_bytes(members) + TREEV_PAGE + treev_slot_start(&board, 2);
    char *const memory =
        mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    pthread_t threads[MOST_MEMBERS];
    for (int me = 0; me < members; me++)
        attach(me, &nodes, memory);
    for (int me = 0; me < members; me++)
        CHECK(pthread_create(&threads[me], NULL, work, &team[me]) == 0);
    for (int me = 0; me < members; me++)
        pthread_join(threads[me], NULL);
    for (int me = 1; me < members; me++) {
        team->messages += team[me].messages;
        team->single_copies += team[me].single_copies;
    }
    CHECK(team->node.board.round && team->short_calls && team->messages && team->single_copies);
    munmap(memory, bytes);
}

int main(void)
{
    static const int teams[][2] = {{2, 8000}, {4, 4000}, {MOST_MEMBERS, 500}};
    seed = test_seed(1);
    for (int i = 0; i < LENGTH(teams); i++) {
        members = teams[i][0], calls = teams[i][1];
        play();
    }
    /* As the manual says. */
    CHECK(treev_lanes_bytes(64) < (size_t)64 * 265 * 1024 || TREEV_LINE > 64);
    return 0;
}
