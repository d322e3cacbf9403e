/* Threads gather and scatter through one ring, and all-gather on a board, as fast as they can.
 * Built a second time with ThreadSanitizer, which also sees a missing barrier that this processor
 * would forgive. */
#include "tree/ring.h"
#include "../check.h"
#include "tree/board.h"

#include <pthread.h>
#include <sched.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum { MEMBERS = 5, CALLS = 20000 };
enum kind { GATHER, LAST_GATHERS, SCATTER, ALLGATHER, KINDS };

static void *memory, *board_memory;
static int64_t capacity;
static uint64_t seed;
static atomic_int last_arrivals, calls_with_arrivals;

static int64_t bytes_of(uint64_t call, int member)
{
    static const int limits[] = {8, 50, 130, 520, 1100};
    uint64_t random = seed + call * MEMBERS + (uint64_t)member;
    draw(&random, 2);
    return draw(&random, limits[call / 300 % LENGTH(limits)]);
}

static void put(struct treev_ring *ring, int member)
{
    const int64_t bytes = bytes_of(ring->call, member);
    while (!treev_ring_has_room(ring, bytes))
        sched_yield();
    memset(treev_ring_place(ring, member, bytes), (int)ring->call + member,
           bytes > capacity ? 0 : (size_t)bytes);
    treev_ring_publish(ring, member, bytes, bytes == 7);
}

static void get(const struct treev_ring *ring, int member)
{
    while (!treev_ring_is_published(ring, member))
        sched_yield();
    const struct treev_staged cell = treev_ring_read(ring, member);
    CHECK(cell.bytes == bytes_of(ring->call, member) && !cell.data == (cell.bytes == 7));
    for (int64_t i = 0; cell.data && cell.bytes <= capacity && i < cell.bytes; i++)
        CHECK(cell.data[i] == (char)(ring->call + (uint64_t)member));
}

/* In every other call the root adds a byte from another node. Some calls are spoilt. */
static void allgather(struct treev_board *board, int me, int root)
{
    char *const slot =
        board->memory + treev_board_begin(board, board->call % 3 ? MEMBERS + 1 : 100);
    const bool spreads = board->call / 2 % 2, spoilt = board->call % 7 == 0;
    slot[me] = (char)(board->call + (uint64_t)me);
    treev_board_arrive(board, UINT32_MAX - (spoilt && me == root));
    while (!treev_board_has_reached(board, spreads && me != root ? TREEV_COMPLETE : TREEV_FILLED))
        sched_yield();
    CHECK(treev_board_is_spoilt(board) == spoilt);
    if (spreads && me == root) {
        slot[MEMBERS] = (char)(board->call + MEMBERS);
        treev_board_mark(board, TREEV_COMPLETE, spoilt);
    }
    for (int member = 0; member < MEMBERS + spreads; member++)
        CHECK(slot[member] == (char)(board->call + (uint64_t)member));
}

static void make_call(struct treev_ring *ring, enum kind kind, int root)
{
    if (kind == SCATTER) {
        for (int member = 0; ring->me == root && member < MEMBERS; member++)
            put(ring, member);
        if (bytes_of(ring->call, ring->me))
            get(ring, ring->me);
        return;
    }
    put(ring, ring->me);
    const bool reads = kind == GATHER ? ring->me == root : treev_ring_arrive(ring);
    for (int member = 0; reads && member < MEMBERS; member++) {
        CHECK(kind == GATHER || treev_ring_is_published(ring, member));
        get(ring, member);
    }
    if (kind == LAST_GATHERS) { /* relaxed, so that the test adds no order of its own */
        atomic_fetch_add_explicit(&last_arrivals, reads, memory_order_relaxed);
        atomic_fetch_add_explicit(&calls_with_arrivals, ring->me == root, memory_order_relaxed);
    }
}

static void *work(void *view)
{
    struct treev_ring *const ring = view;
    struct treev_board board = {board_memory, board_memory, MEMBERS, 0};
    uint64_t random = seed;
    for (int call = 0, kind = 0, root = 0; call < CALLS; call++) {
        if (!draw(&random, call / 1000 % 2 ? 2 : 300)) {
            kind = draw(&random, KINDS);
            root = draw(&random, MEMBERS);
        }
        if (draw(&random, 500 * MEMBERS) == ring->me)
            usleep(1000);
        if (kind == ALLGATHER) {
            allgather(&board, ring->me, root);
            continue;
        }
        make_call(ring, kind, root);
        treev_ring_finish(ring);
    }
    return NULL;
}

int main(void)
{
    static const int64_t capacities[] = {0, 48, 200, 1000};
    seed = test_seed(1);
    for (int i = 0; i < LENGTH(capacities); i++) {
        struct treev_ring rings[MEMBERS];
        pthread_t threads[MEMBERS];
        capacity = capacities[i];
        const size_t bytes = treev_ring_bytes(MEMBERS, capacity);
        memory = memset(aligned_alloc(TREEV_LINE, bytes), 0, bytes);
        board_memory = mmap(NULL, treev_board_bytes(), PROT_READ | PROT_WRITE,
                            MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        for (int member = 0; member < MEMBERS; member++)
            rings[member] = treev_ring_attach(memory, memory, MEMBERS, member, capacity);
        for (int member = 0; member < MEMBERS; member++)
            CHECK(pthread_create(&threads[member], NULL, work, &rings[member]) == 0);
        for (int member = 0; member < MEMBERS; member++)
            pthread_join(threads[member], NULL);
        free(memory);
        munmap(board_memory, treev_board_bytes());
    }
    CHECK(last_arrivals > 0 && last_arrivals == calls_with_arrivals);
    CHECK(treev_ring_bytes(64, 8192) <= 64 * (160 * 1024 + 64) + 9 * 1024); /* as the manual says */
    return 0;
}
