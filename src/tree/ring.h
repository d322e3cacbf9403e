/* The shared memory of one node's ranks, its members. No MPI here, and nothing waits.
 *
 * Each call has a slot with a cell for every member: the size of its block, and the block itself if
 * that is within the capacity. Slots form a ring, so members can run ahead: far with small blocks,
 * less far with larger ones. A slot is used again once all members have finished its last call.
 *
 * Every hand-over is a release store that an acquire load reads: a cell's stamp passes its data to
 * the reader, and a member's count of finished calls passes its slots back to the writers. */
#ifndef TREEV_RING_H
#define TREEV_RING_H

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { TREEV_LINE = 64, TREEV_CELL_BYTES = TREEV_LINE - 16, TREEV_RING_SLOTS = 128 };

struct treev_cell {
    _Alignas(TREEV_LINE) atomic_ullong stamp; /* the call's number */
    int64_t bytes;                            /* complemented if the data was lost */
    char data[TREEV_CELL_BYTES];
};

/* One member's side. Data is read through a second mapping, the view: valgrind would take what this
 * process last wrote to an address for what is there. */
struct treev_ring {
    char *memory, *view;
    struct treev_cell *slot; /* of this call */
    int members, me;
    int64_t capacity;
    uint64_t call;     /* the one in progress, from 1 */
    uint64_t finished; /* by all members, when we last looked */
};

struct treev_staged {
    int64_t bytes;
    const char *data; /* NULL if it was lost */
};

size_t treev_ring_bytes(int members, int64_t capacity);

/* The memory is zeroed and aligned to a line. */
struct treev_ring treev_ring_attach(void *memory, void *view, int members, int me,
                                    int64_t capacity);

/* For a member that is about to use all cells, and then to finish. */
void treev_ring_prefetch(const struct treev_ring *ring, bool to_write);

bool treev_ring_look_for_room(struct treev_ring *ring, int64_t bytes);

/* Whether this call's places for blocks of this size may be written. */
static inline bool treev_ring_has_room(struct treev_ring *ring, int64_t bytes)
{
    return (bytes <= TREEV_CELL_BYTES && ring->call <= ring->finished + TREEV_RING_SLOTS) ||
           treev_ring_look_for_room(ring, bytes);
}

char *treev_ring_large_place(const struct treev_ring *ring, int member, int64_t bytes);

static inline char *treev_ring_place(const struct treev_ring *ring, int member, int64_t bytes)
{
    return bytes <= TREEV_CELL_BYTES || bytes > ring->capacity
               ? ring->slot[member].data
               : treev_ring_large_place(ring, member, bytes);
}

static inline void treev_ring_publish(struct treev_ring *ring, int member, int64_t bytes, bool lost)
{
    struct treev_cell *const cell = &ring->slot[member];
    cell->bytes = lost ? ~bytes : bytes;
    atomic_store_explicit(&cell->stamp, ring->call, memory_order_release);
}

static inline const void *treev_ring_seen(const struct treev_ring *ring, const void *place)
{
    return ring->view + ((const char *)place - ring->memory);
}

static inline bool treev_ring_is_published(const struct treev_ring *ring, int member)
{
    const struct treev_cell *const cell = treev_ring_seen(ring, &ring->slot[member]);
    return atomic_load_explicit(&cell->stamp, memory_order_acquire) == ring->call;
}

/* Once it is published, and until this member finishes the call. */
static inline struct treev_staged treev_ring_read(const struct treev_ring *ring, int member)
{
    const int64_t bytes =
        ((const struct treev_cell *)treev_ring_seen(ring, &ring->slot[member]))->bytes;
    return bytes < 0 ? (struct treev_staged){~bytes, NULL}
                     : (struct treev_staged){
                           bytes, treev_ring_seen(ring, treev_ring_place(ring, member, bytes))};
}

/* For a call in which all members publish, and then arrive. True for the last. */
bool treev_ring_arrive(struct treev_ring *ring);

/* Every member finishes every call. */
void treev_ring_finish(struct treev_ring *ring);

#endif
