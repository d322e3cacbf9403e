/* The memory holds the counters, a line each; the cells; the medium blocks; and the large ones. */
#include "ring.h"

#include "settings/settings.h"

/* A lock inside an atomic would be each process's own. */
_Static_assert(ATOMIC_LLONG_LOCK_FREE == 2, "shared memory needs lock-free atomics");

enum { MEDIUM_BYTES = 512, MEDIUM_SLOTS = 32, LARGE_SLOTS = 4 };

/* The counters: of attached members, of arrivals by slot, and of finished calls by member. */
enum { ATTACHED, ARRIVALS, FINISHED = ARRIVALS + TREEV_RING_SLOTS };

static atomic_ullong *counter(const struct treev_ring *ring, size_t index)
{
    return (atomic_ullong *)(ring->memory + index * TREEV_LINE);
}

static size_t cells_start(size_t members)
{
    return (FINISHED + members) * TREEV_LINE;
}

static size_t medium_start(size_t members)
{
    return cells_start(members) + members * TREEV_RING_SLOTS * TREEV_LINE;
}

static size_t large_start(size_t members)
{
    return medium_start(members) + members * MEDIUM_SLOTS * MEDIUM_BYTES;
}

static size_t large_stride(int64_t capacity)
{
    return ((size_t)capacity + TREEV_LINE - 1) / TREEV_LINE * TREEV_LINE;
}

size_t treev_ring_bytes(int members, int64_t capacity)
{
    const size_t count = (size_t)members;
    if (capacity <= MEDIUM_BYTES)
        return capacity <= TREEV_CELL_BYTES ? medium_start(count) : large_start(count);
    return large_start(count) + count * LARGE_SLOTS * large_stride(capacity);
}

static void begin_call(struct treev_ring *ring)
{
    const size_t members = (size_t)ring->members;
    ring->slot = (struct treev_cell *)(ring->memory + cells_start(members)) +
                 ++ring->call % TREEV_RING_SLOTS * members;
}

struct treev_ring treev_ring_attach(void *memory, int members, int me, int64_t capacity)
{
    struct treev_ring ring = {memory, .members = members, .me = me, .capacity = capacity};
    atomic_fetch_add(counter(&ring, ATTACHED), 1);
    begin_call(&ring);
    return ring;
}

bool treev_ring_is_complete(const struct treev_ring *ring)
{
    return atomic_load(counter(ring, ATTACHED)) == (unsigned)ring->members;
}

TREEV_HOT void treev_ring_prefetch(const struct treev_ring *ring)
{
    __builtin_prefetch(counter(ring, FINISHED + (size_t)ring->me), 1);
    for (int member = 0; member < ring->members; member++)
        __builtin_prefetch(&ring->slot[member]);
}

char *treev_ring_large_place(const struct treev_ring *ring, int member, int64_t bytes)
{
    const size_t members = (size_t)ring->members, index = (size_t)member;
    if (bytes <= MEDIUM_BYTES)
        return ring->memory + medium_start(members) +
               (ring->call % MEDIUM_SLOTS * members + index) * MEDIUM_BYTES;
    return ring->memory + large_start(members) +
           (ring->call % LARGE_SLOTS * members + index) * large_stride(ring->capacity);
}

TREEV_HOT bool treev_ring_has_room(struct treev_ring *ring, int64_t bytes)
{
    const uint64_t slots = bytes <= TREEV_CELL_BYTES || bytes > ring->capacity ? TREEV_RING_SLOTS
                           : bytes <= MEDIUM_BYTES                             ? MEDIUM_SLOTS
                                                                               : LARGE_SLOTS;
    uint64_t least = ring->call;
    if (ring->call <= ring->finished + slots)
        return true;
    for (size_t member = 0; member < (size_t)ring->members; member++) {
        const uint64_t finished =
            atomic_load_explicit(counter(ring, FINISHED + member), memory_order_acquire);
        if (ring->call > finished + slots)
            return false;
        least = finished < least ? finished : least;
    }
    ring->finished = least;
    return true;
}

bool treev_ring_arrive(struct treev_ring *ring)
{
    atomic_ullong *const arrivals = counter(ring, ARRIVALS + ring->call % TREEV_RING_SLOTS);
    return (atomic_fetch_add_explicit(arrivals, 1, memory_order_acq_rel) + 1) %
               (unsigned)ring->members ==
           0;
}

TREEV_HOT void treev_ring_finish(struct treev_ring *ring)
{
    atomic_store_explicit(counter(ring, FINISHED + (size_t)ring->me), ring->call,
                          memory_order_release);
    begin_call(ring);
    __builtin_prefetch(&ring->slot[ring->me]);
}
