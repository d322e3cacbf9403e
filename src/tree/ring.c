/* Every hand-over is a release store that an acquire load reads: a cell's stamp passes its data to
 * the reader, and a member's count of finished calls passes its slots back to the writers. */
#include "ring.h"

#include <stdatomic.h>

enum { LINE = 64 };

/* A lock inside an atomic would be each process's own. */
_Static_assert(ATOMIC_LLONG_LOCK_FREE == 2, "shared memory needs lock-free atomics");

struct counter {
    _Alignas(LINE) atomic_ullong value;
};

struct cell {
    _Alignas(LINE) atomic_ullong stamp; /* the call's number */
    int64_t bytes;                      /* complemented if the data was lost */
    char data[LINE - 16];
};

/* The counters come first: of attached members, of arrivals by slot, of finished calls by member.
 */
enum { ATTACHED, ARRIVALS, FINISHED = ARRIVALS + TREEV_RING_SLOTS };

static atomic_ullong *counter(const struct treev_ring *ring, uint64_t index)
{
    return &((struct counter *)ring->memory)[index].value;
}

size_t treev_ring_lay_out(struct treev_ring *ring, int members, int me, int64_t capacity)
{
    enum { MEDIUM_BYTES = 512, MEDIUM_SLOTS = 32, LARGE_SLOTS = 4 };
    *ring = (struct treev_ring){
        .members = members,
        .me = me,
        .capacity = capacity,
        .call = 1,
        .tiers = {{.stride = LINE,
                   .capacity = LINE - offsetof(struct cell, data),
                   .slots = TREEV_RING_SLOTS},
                  {.stride = MEDIUM_BYTES, .capacity = MEDIUM_BYTES, .slots = MEDIUM_SLOTS},
                  {.stride = ((size_t)capacity + LINE - 1) / LINE * LINE,
                   .capacity = capacity,
                   .slots = LARGE_SLOTS}}};
    size_t bytes = (FINISHED + (size_t)members) * LINE;
    for (int i = 0; i < TREEV_RING_TIERS && (!i || capacity > ring->tiers[i - 1].capacity); i++) {
        ring->tiers[i].start = bytes;
        bytes += ring->tiers[i].stride * ring->tiers[i].slots * (size_t)members;
    }
    return bytes;
}

void treev_ring_attach(struct treev_ring *ring)
{
    atomic_fetch_add(counter(ring, ATTACHED), 1);
}

bool treev_ring_is_complete(const struct treev_ring *ring)
{
    return atomic_load(counter(ring, ATTACHED)) == (unsigned)ring->members;
}

static const struct treev_tier *tier_of(const struct treev_ring *ring, int64_t bytes)
{
    const struct treev_tier *tier = ring->tiers;
    while (bytes <= ring->capacity && bytes > tier->capacity)
        tier++;
    return tier;
}

/* The numbers of slots are powers of two. */
static char *place_in(const struct treev_ring *ring, const struct treev_tier *tier, int member)
{
    const size_t slot = (size_t)(ring->call & (tier->slots - 1));
    return ring->memory + tier->start +
           (slot * (size_t)ring->members + (size_t)member) * tier->stride;
}

static struct cell *cell_of(const struct treev_ring *ring, int member)
{
    return (struct cell *)place_in(ring, ring->tiers, member);
}

static char *data_of(const struct treev_ring *ring, const struct treev_tier *tier, int member)
{
    return tier == ring->tiers ? cell_of(ring, member)->data : place_in(ring, tier, member);
}

char *treev_ring_reserve(struct treev_ring *ring, int member, int64_t bytes)
{
    const struct treev_tier *const tier = tier_of(ring, bytes);
    if (ring->call > ring->finished + tier->slots) {
        uint64_t least = ring->call;
        for (int other = 0; other < ring->members; other++) {
            const uint64_t finished = atomic_load_explicit(
                counter(ring, FINISHED + (uint64_t)other), memory_order_acquire);
            if (ring->call > finished + tier->slots)
                return NULL;
            least = finished < least ? finished : least;
        }
        ring->finished = least;
    }
    return data_of(ring, tier, member);
}

void treev_ring_publish(struct treev_ring *ring, int member, int64_t bytes, bool lost)
{
    struct cell *const cell = cell_of(ring, member);
    cell->bytes = lost ? ~bytes : bytes;
    atomic_store_explicit(&cell->stamp, ring->call, memory_order_release);
}

bool treev_ring_read(const struct treev_ring *ring, int member, struct treev_cell *cell)
{
    struct cell *const shared = cell_of(ring, member);
    if (atomic_load_explicit(&shared->stamp, memory_order_acquire) != ring->call)
        return false;
    const int64_t bytes = shared->bytes;
    *cell = bytes < 0 ? (struct treev_cell){~bytes, NULL}
                      : (struct treev_cell){bytes, data_of(ring, tier_of(ring, bytes), member)};
    return true;
}

bool treev_ring_arrive(struct treev_ring *ring)
{
    atomic_ullong *const arrivals = counter(ring, ARRIVALS + ring->call % TREEV_RING_SLOTS);
    return (atomic_fetch_add_explicit(arrivals, 1, memory_order_acq_rel) + 1) %
               (unsigned)ring->members ==
           0;
}

void treev_ring_finish(struct treev_ring *ring)
{
    atomic_store_explicit(counter(ring, FINISHED + (uint64_t)ring->me), ring->call++,
                          memory_order_release);
}
