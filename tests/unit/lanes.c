/* Threads gather and scatter through lanes, and all-gather on a board, as fast as they can. Built a
 * second time with ThreadSanitizer, which also sees a missing barrier that this processor would
 * forgive. */
#include "node/lanes.h"
#include "../check.h"
#include "node/board.h"

#include <pthread.h>
#include <sched.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum { MOST_MEMBERS = TREEV_GROUP * TREEV_GROUP + 2, RING = TREEV_SMALLEST_RING };
enum { FRAGMENT = RING / TREEV_FRAGMENTS, LIMIT = 3 * RING, FAILS = 7 /* bytes */ };
enum kind { GATHER, SCATTER, ALLGATHER, KINDS };

static struct member {
    int me;
    struct treev_lanes lanes[ALLGATHER];
    struct treev_cursor cursors[ALLGATHER][MOST_MEMBERS];
    struct treev_board board;
} team[MOST_MEMBERS];
static int members, calls;
static uint64_t seed;

/* Long runs of tiny blocks fill the cells, and others the ring. */
static int64_t bytes_of(uint64_t call, int member)
{
    static const int edges[] = {1,        FAILS,        TREEV_CELL_BYTES, TREEV_LINE, 500,
                                FRAGMENT, 2 * FRAGMENT, RING - FRAGMENT,  RING,       LIMIT};
    static const int choices[] = {2, 5, LENGTH(edges), 6};
    uint64_t random = seed + call * MOST_MEMBERS + (uint64_t)member;
    draw(&random, 2);
    const int edge = edges[draw(&random, choices[call / 300 % LENGTH(choices)])];
    return edge - 1 + draw(&random, 3);
}

static char byte_at(const struct treev_lanes *lanes, int member, int64_t offset)
{
    return (char)((int64_t)lanes->call + member + offset / FRAGMENT * 3);
}

static void put(struct treev_lanes *lanes, int member, int64_t bytes)
{
    struct treev_fragment fragment;
    int64_t offset = 0;
    do {
        while (!treev_lane_claim(lanes, member, bytes, offset, &fragment))
            sched_yield();
        memset(fragment.data, byte_at(lanes, member, offset), (size_t)fragment.bytes);
        treev_lane_put(lanes, member, bytes, offset, fragment, bytes == FAILS);
    } while ((offset += fragment.bytes) < treev_carried(lanes, bytes));
}

/* Some blocks have no room, and are not waited for. */
static void get(const struct treev_lanes *lanes, int member)
{
    const int64_t bytes = bytes_of(lanes->call, member);
    struct treev_fragment fragment;
    char expected[FRAGMENT];
    if ((lanes->call + (uint64_t)member) % 11 == 0)
        return;
    while (treev_lane_size(lanes, member) < 0)
        sched_yield();
    CHECK(treev_lane_size(lanes, member) == bytes);
    for (int64_t offset = 0; bytes <= LIMIT && offset < bytes; offset += FRAGMENT) {
        while (!treev_lane_look(lanes, member, offset, &fragment))
            sched_yield();
        CHECK(fragment.bytes == treev_min(bytes - offset, FRAGMENT));
        CHECK(!fragment.data == (bytes == FAILS));
        memset(expected, byte_at(lanes, member, offset), (size_t)fragment.bytes);
        CHECK(!fragment.data || !memcmp(fragment.data, expected, (size_t)fragment.bytes));
        treev_lane_release(lanes, member, offset);
    }
    if (bytes > LIMIT) { /* it has no place in the ring, and must give back none */
        treev_lane_release(lanes, member, 0);
        CHECK(treev_cell_of(lanes, member, lanes->call)->taken == 0);
    }
}

static void gather_or_scatter(struct treev_lanes *lanes, int me, int root)
{
    treev_lanes_begin(lanes, root);
    if (me == root)
        put(lanes, root, 0);
    for (int member = 0; member < members; member++) {
        if (member == root || (me != root && member != me))
            continue;
        if (lanes->to_root == (me == root))
            get(lanes, member);
        else
            put(lanes, member, bytes_of(lanes->call, member));
    }
    treev_lanes_finish(lanes, me);
}

/* In every other call the root adds a byte from another node. In some it has a doubt, and in some
 * another layout. */
static void allgather(struct treev_board *board, int root)
{
    const int me = board->me;
    char *const slot =
        board->memory + treev_board_begin(board, board->call % 3 ? members + 1 : MOST_MEMBERS + 1);
    const bool spreads = board->call / 2 % 2;
    const bool doubts = board->call % 5 == 0, differs = board->call % 7 == 0;
    slot[me] = (char)(board->call + (uint64_t)me);
    treev_board_arrive(board, UINT64_MAX - (differs && me == root), doubts && me == root);
    while (!treev_board_has_reached(board, spreads && me != root ? TREEV_COMPLETE : TREEV_FILLED))
        sched_yield();
    CHECK(treev_board_is_spoilt(board) == (doubts || differs));
    if (spreads && me == root) {
        slot[members] = (char)(board->call + (uint64_t)members);
        treev_board_mark(board, TREEV_COMPLETE, doubts || differs);
    }
    for (int member = 0; member < members + spreads; member++)
        CHECK(slot[member] == (char)(board->call + (uint64_t)member));
}

static void *work(void *context)
{
    struct member *const self = context;
    uint64_t random = seed;
    for (int call = 0, kind = 0, root = 0; call < calls; call++) {
        if (!draw(&random, call / 1000 % 2 ? 300 : 2)) {
            kind = draw(&random, KINDS);
            root = draw(&random, members);
        }
        if (draw(&random, 500 * members) == self->me)
            usleep(1000);
        if (kind == ALLGATHER)
            allgather(&self->board, root);
        else
            gather_or_scatter(&self->lanes[kind], self->me, root);
    }
    return NULL;
}

static void play(void)
{
    const size_t lanes_bytes =
        (size_t)treev_round_up((int64_t)treev_lanes_bytes(members, RING), TREEV_PAGE);
    const size_t bytes = 2 * lanes_bytes + treev_board_bytes(members, TREEV_PAGE);
    char *const memory =
        mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    pthread_t threads[MOST_MEMBERS];
    for (int me = 0; me < members; me++) {
        struct member *const member = &team[me];
        member->me = me;
        member->board = (struct treev_board){memory + 2 * lanes_bytes, members, me, TREEV_PAGE, 0};
        for (int kind = GATHER; kind <= SCATTER; kind++) {
            member->lanes[kind] = (struct treev_lanes){.limit = LIMIT, .to_root = kind == GATHER};
            treev_lanes_attach(&member->lanes[kind], memory + (size_t)kind * lanes_bytes,
                               member->cursors[kind], members, RING);
        }
        CHECK(pthread_create(&threads[me], NULL, work, member) == 0);
    }
    for (int me = 0; me < members; me++)
        pthread_join(threads[me], NULL);
    CHECK(team->board.call && team->lanes[GATHER].call && team->lanes[SCATTER].call);
    munmap(memory, bytes);
}

/* The last two teams give the board's counters a second and a third level. */
int main(void)
{
    static const int teams[][2] = {
        {2, 20000}, {5, 12000}, {TREEV_GROUP + 3, 1500}, {MOST_MEMBERS, 60}};
    seed = test_seed(1);
    for (int i = 0; i < LENGTH(teams); i++) {
        members = teams[i][0], calls = teams[i][1];
        play();
    }
    /* As the manual says. */
    CHECK(treev_lanes_bytes(64, treev_ring_for(128)) < (size_t)64 * 25 * 1024);
    CHECK(treev_lanes_bytes(64, treev_ring_for(INT64_MAX)) < (size_t)64 * 265 * 1024);
    return 0;
}
