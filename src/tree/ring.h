/* The shared memory of one node's ranks, its members. No MPI here, and nothing waits.
 *
 * Each call has a slot with a cell for every member: the size of its block, and the block itself if
 * that is within the capacity. Slots form a ring, so members can run ahead: far with small blocks,
 * less far with larger ones. A slot is used again once all members have finished its last call. */
#ifndef TREEV_RING_H
#define TREEV_RING_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { TREEV_RING_SLOTS = 128, TREEV_RING_TIERS = 3 };

/* One member's view. */
struct treev_ring {
    char *memory;
    int members, me;
    int64_t capacity;
    uint64_t call;     /* the one in progress, from 1 */
    uint64_t finished; /* by all members, when we last looked */
    struct treev_tier {
        size_t start, stride;
        int64_t capacity;
        uint64_t slots;
    } tiers[TREEV_RING_TIERS];
};

struct treev_cell {
    int64_t bytes;
    const char *data; /* NULL if it was lost */
};

/* Returns the bytes needed. The caller then sets `memory`: zeroed, and aligned to a cache line. */
size_t treev_ring_lay_out(struct treev_ring *ring, int members, int me, int64_t capacity);

/* Each member attaches once. If some are then missing, they see other memory. */
void treev_ring_attach(struct treev_ring *ring);
bool treev_ring_is_complete(const struct treev_ring *ring);

/* Where a member's block goes in this call; NULL while that place is still in use. */
char *treev_ring_reserve(struct treev_ring *ring, int member, int64_t bytes);
void treev_ring_publish(struct treev_ring *ring, int member, int64_t bytes, bool lost);

/* False until the cell is published. It stays valid until this member finishes the call. */
bool treev_ring_read(const struct treev_ring *ring, int member, struct treev_cell *cell);

/* For a call in which all members publish, and then arrive. True for the last. */
bool treev_ring_arrive(struct treev_ring *ring);

/* Every member finishes every call. */
void treev_ring_finish(struct treev_ring *ring);

#endif
