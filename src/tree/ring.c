/* The memory holds the counters, a line each; then the cells; then a tier for each class of
 * larger blocks, with fewer slots. */
#include "ring.h"

#include "settings/settings.h"

/* A lock inside an atomic would be each process's own. */
_Static_assert(ATOMIC_LLONG_LOCK_FREE == 2, "shared memory needs lock-free atomics");

/* The numbers of slots are powers of two. */
static const struct tier {
    int64_t bytes;
    size_t slots;
} tiers[] = {{TREEV_CELL_BYTES, TREEV_RING_SLOTS}, {128, 64}, {512, 32}, {INT64_MAX, 16}};

/* The counters: of arrivals by slot, and of finished calls by member. */
enum { ARRIVALS, FINISHED = ARRIVALS + TREEV_RING_SLOTS };

static atomic_ullong *counter(const struct treev_ring *ring, size_t index)
{
    return (atomic_ullong *)(ring->memory + index * TREEV_LINE);
}

static size_t cells_start(size_t members)
{
    return (FINISHED + members) * TREEV_LINE;
}

static const struct tier *tier_for(int64_t bytes)
{
    const struct tier *tier = tiers;
    while (bytes > tier->bytes)
        tier++;
    return tier;
}

static size_t stride_of(const struct tier *tier, int64_t capacity)
{
    const size_t bytes = (size_t)(tier->bytes == INT64_MAX ? capacity : tier->bytes);
    return (bytes + TREEV_LINE - 1) / TREEV_LINE * TREEV_LINE;
}

static size_t start_of(const struct tier *tier, size_t members, int64_t capacity)
{
    size_t start = cells_start(members);
    for (const struct tier *before = tiers; before < tier; before++)
        start += members * before->slots * stride_of(before, capacity);
    return start;
}

size_t treev_ring_bytes(int members, int64_t capacity)
{
    return start_of(tier_for(capacity) + 1, (size_t)members, capacity);
}

static void begin_call(struct treev_ring *ring)
{
    const size_t members = (size_t)ring->members;
    ring->slot = (struct treev_cell *)(ring->memory + cells_start(members)) +
                 ++ring->call % TREEV_RING_SLOTS * members;
}

struct treev_ring treev_ring_attach(void *memory, void *view, int members, int me, int64_t capacity)
{
    struct treev_ring ring = {memory, view, .members = members, .me = me, .capacity = capacity};
    begin_call(&ring);
    return ring;
}

TREEV_HOT void treev_ring_prefetch(const struct treev_ring *ring, bool to_write)
{
    const struct treev_cell *const cells =
        to_write ? ring->slot : treev_ring_seen(ring, ring->slot);
    __builtin_prefetch(counter(ring, FINISHED + (size_t)ring->me), 1);
    for (int member = 0; member < ring->members; member++)
        __builtin_prefetch(&cells[member]);
}

char *treev_ring_large_place(const struct treev_ring *ring, int member, int64_t bytes)
{
    const struct tier *const tier = tier_for(bytes);
    const size_t members = (size_t)ring->members, slot = ring->call & (tier->slots - 1);
    return ring->memory + start_of(tier, members, ring->capacity) +
           (slot * members + (size_t)member) * stride_of(tier, ring->capacity);
}

TREEV_HOT bool treev_ring_look_for_room(struct treev_ring *ring, int64_t bytes)
{
    const uint64_t slots = tier_for(bytes > ring->capacity ? 0 : bytes)->slots;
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
