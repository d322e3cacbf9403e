/* Threads run the node's stage, its short path included, as fast as they can. Built a second time
 * with ThreadSanitizer, which also sees a missing barrier that this processor would forgive. */
#include "../check.h"
#include "without_mpi/below_node.h"

#include <pthread.h>
#include <sys/mman.h>
#include <unistd.h>

enum { MOST_MEMBERS = 10, FRAGMENT = TREEV_FRAGMENT_BYTES, RING = TREEV_RING_BYTES };
enum { LIMIT = 2 * RING, ROOM = LIMIT + 1, BYTE = 1, STRIDE = 1021 };

static struct member {
    struct treev_node node;
    struct treev_cursor cursors[TREEV_TO_ALL][MOST_MEMBERS];
    struct treev_move moves[MOST_MEMBERS];
    int part_starts[2];
    char own[ROOM], all[MOST_MEMBERS * ROOM];
    long short_calls, messages;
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

static void gather_or_scatter(struct member *self, struct treev_call *call)
{
    static const struct treev_known_types known = {{{BYTE, 1}}, 0};
    struct treev_node *const node = &self->node;
    const bool is_plain = call->own.is_bare;
    if (is_plain && treev_short_path(node, call, &known)) {
        self->short_calls++;
        return;
    }
    const struct treev_lanes *const lanes = treev_begin_on_node(node, call);
    if (call->rank == call->root)
        treev_move_blocks(node, call);
    else
        treev_move_block(node, call, call->rank);
    treev_lanes_finish(lanes, lanes->call);
}

/* In every other call the first member passes the verdict on, as it does with several nodes. */
static bool allgather(struct treev_node *node, struct treev_call *call, bool is_irregular,
                      bool marks)
{
    struct treev_slice slice = treev_first_slice(node, call->load);
    for (; slice.offset < call->load.largest; slice.offset += slice.bytes) {
        treev_fill_board(node, call, &slice, is_irregular);
        treev_await(call->op, TREEV_NODE,
                    marks && node->me ? treev_board_is_marked : treev_board_is_filled,
                    &node->board);
        if (marks && !node->me)
            treev_board_mark(&node->board);
        if (node->board.is_irregular)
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
        gather_or_scatter(self, &call);
    } else if (!allgather(&self->node, &call, number % 5 == 0 && me == root, number / 2 % 2)) {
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

static void play(void)
{
    const struct treev_nodes nodes = {.count = 1, .start = (int[]){0, members}};
    struct treev_board board = {.members = members, .slot_bytes = treev_slot_bytes(members, 1)};
    const size_t lanes_bytes = treev_lanes_bytes(members);
    const size_t bytes = 2 * lanes_bytes + treev_slot_start(&board, 2);
    char *const memory =
        mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    pthread_t threads[MOST_MEMBERS];
    board.memory = memory + 2 * lanes_bytes;
    for (int me = 0; me < members; me++) {
        struct member *const member = &team[me];
        board.me = me;
        member->node = (struct treev_node){&nodes,
                                           .members = members,
                                           .me = me,
                                           .board = board,
                                           .view.memory = board.memory,
                                           .moves = member->moves,
                                           .part_starts = member->part_starts};
        memset(member->cursors, 0, sizeof member->cursors);
        for (size_t flow = 0; flow < TREEV_TO_ALL; flow++) {
            member->node.lanes[flow] =
                (struct treev_lanes){.limit = LIMIT, .to_root = flow == TREEV_TO_ROOT};
            treev_lanes_attach(&member->node.lanes[flow], memory + flow * lanes_bytes,
                               member->cursors[flow], members, me);
        }
    }
    for (int me = 0; me < members; me++)
        CHECK(pthread_create(&threads[me], NULL, work, &team[me]) == 0);
    for (int me = 0; me < members; me++)
        pthread_join(threads[me], NULL);
    CHECK(team->node.board.call && team->short_calls && team->messages);
    team->short_calls = 0;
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
