/* Threads gather and scatter through one ring as fast as they can. Built a second time with
 * ThreadSanitizer, which also sees a missing barrier that this processor would forgive. */
#include "tree/ring.h"
#include "../check.h"

#include <pthread.h>
#include <sched.h>
#include <string.h>
#include <unistd.h>

enum { MEMBERS = 5, CALLS = 20000 };
enum kind { GATHER, LAST_GATHERS, SCATTER, KINDS };

static void *memory;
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
    uint64_t random = seed;
    for (int call = 0, kind = 0, root = 0; call < CALLS; call++) {
        if (!draw(&random, call / 1000 % 2 ? 2 : 300)) {
            kind = draw(&random, KINDS);
            root = draw(&random, MEMBERS);
        }
        if (draw(&random, 500 * MEMBERS) == ring->me)
            usleep(1000);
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
        for (int member = 0; member < MEMBERS; member++)
            rings[member] = treev_ring_attach(memory, memory, MEMBERS, member, capacity);
        for (int member = 0; member < MEMBERS; member++)
            CHECK(pthread_create(&threads[member], NULL, work, &rings[member]) == 0);
        for (int member = 0; member < MEMBERS; member++)
            pthread_join(threads[member], NULL);
        free(memory);
    }
    CHECK(last_arrivals > 0 && last_arrivals == calls_with_arrivals);
    CHECK(treev_ring_bytes(64, 8192) <= 64 * (64 * 1024 + 64) + 9 * 1024); /* as the manual says */
    return 0;
}
