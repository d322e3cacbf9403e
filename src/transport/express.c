#include "express.h"

#include "idle.h"

#include <string.h>

/* For a few ints, a call to memcpy costs more than the copy. */
static inline void copy(char *to, const char *from, int64_t bytes)
{
    if (bytes > TREEV_CELL_BYTES || bytes % 4) {
        memcpy(to, from, (size_t)bytes);
        return;
    }
    for (int64_t at = bytes - 4; at >= 0; at -= 4)
        memcpy(to + at, from + at, 4);
}

/* Packs or unpacks a predefined type, which fails only if the MPI does. */
static inline bool convert(const struct treev_packer *packer, const struct treev_buffer *buffer,
                           struct treev_run run, char *packed, bool pack)
{
    char *const blocks = treev_address_of(buffer, run);
    const int bytes = (int)run.bytes, count = bytes ? bytes / (int)buffer->type.size : 0;
    int offset = 0;
    if (!packer->host_memory_only && bytes)
        return (pack ? PMPI_Pack(blocks, count, buffer->type.handle, packed, bytes, &offset,
                                 packer->comm)
                     : PMPI_Unpack(packed, bytes, &offset, blocks, count, buffer->type.handle,
                                   packer->comm)) == MPI_SUCCESS;
    copy(pack ? packed : blocks, pack ? blocks : packed, run.bytes);
    return true;
}

static bool act_as_member(struct treev_channel *channel, const struct treev_buffer *own,
                          bool scatter)
{
    struct treev_ring *const ring = &channel->segment.ring;
    const struct treev_run block = {.bytes = treev_room(own, 0)};
    if (block.bytes > ring->capacity)
        return false;
    if (scatter && !block.bytes)
        return true;
    if (scatter) {
        const struct treev_staged cell = treev_await_cell(channel, ring->me);
        return cell.data && cell.bytes == block.bytes &&
               convert(&channel->packer, own, block, (char *)cell.data, false);
    }
    treev_await_room(channel, ring, block.bytes);
    if (!convert(&channel->packer, own, block, treev_ring_place(ring, ring->me, block.bytes), true))
        return false;
    treev_ring_publish(ring, ring->me, block.bytes, false);
    return true;
}

/* Returns the largest block, or more than any if they are not in rank order and end to end. */
static int64_t largest_adjacent(const int *counts, const int *displs, int ranks)
{
    int largest = counts[0];
    bool adjacent = true;
    for (int rank = 1; rank < ranks; rank++) {
        adjacent &= displs[rank] == (int64_t)displs[rank - 1] + counts[rank - 1];
        largest = counts[rank] > largest ? counts[rank] : largest;
    }
    return adjacent ? largest : INT32_MAX;
}

/* Both take the blocks end to end in `packed`, and skip the root's. */
static void deal(struct treev_ring ring, const int *counts, int64_t size, const char *packed)
{
    for (int rank = 0; rank < ring.members; packed += counts[rank++] * size) {
        const int64_t bytes = counts[rank] * size;
        if (rank != ring.me) {
            copy(treev_ring_place(&ring, rank, bytes), packed, bytes);
            treev_ring_publish(&ring, rank, bytes, false);
        }
    }
}

static void pick_up(struct treev_ring ring, const int *counts, int64_t size, char *packed)
{
    for (int rank = 0; rank < ring.members; packed += counts[rank++] * size)
        if (rank != ring.me)
            copy(packed, treev_ring_place(&ring, rank, counts[rank] * size), counts[rank] * size);
}

static bool all_cells_fit(const struct treev_channel *channel, const int *counts, int64_t size)
{
    const struct treev_ring *const ring = &channel->segment.ring;
    for (int rank = 0; rank < ring->members; rank++) {
        if (rank == ring->me)
            continue;
        const struct treev_staged cell = treev_await_cell(channel, rank);
        if (!cell.data || cell.bytes != counts[rank] * size)
            return false;
    }
    return true;
}

static bool act_as_root(struct treev_channel *channel, const struct treev_call *call, bool scatter)
{
    const struct treev_buffer *const own = &call->own, *const all = &call->all;
    const struct treev_packer *const packer = &channel->packer;
    struct treev_ring *const ring = &channel->segment.ring;
    const int *const counts = all->counts, *const displs = all->displs;
    if (ring->members != call->ranks || !all->type.plain || !all->base || !counts || all->wide)
        return false;
    treev_ring_prefetch(ring);

    const int64_t size = all->type.size,
                  largest = largest_adjacent(counts, displs, call->ranks) * size;
    const struct treev_run whole = {displs[0], call->load.bytes, 0},
                           block = {0, counts[call->rank] * size, 0};
    char *const first = treev_address_of(all, whole);
    const bool in_place = treev_in_place(call), straight = packer->host_memory_only;
    const bool apart = (uintptr_t)own->base + (uintptr_t)block.bytes <= (uintptr_t)first ||
                       (uintptr_t)own->base >= (uintptr_t)first + (uintptr_t)whole.bytes;
    if (largest > ring->capacity || (!straight && whole.bytes > TREEV_ARENA_BYTES) ||
        (!in_place && (!apart || treev_room(own, 0) != block.bytes)))
        return false;

    /* Memory that only MPI may touch is converted in one piece. */
    char *const packed = straight ? first : channel->scratch.arena;
    char *const own_place = packed + ((int64_t)displs[call->rank] - displs[0]) * size;
    if (scatter) {
        if ((!straight && !convert(packer, all, whole, packed, true)) ||
            (!in_place && !convert(packer, own, block, own_place, false)))
            return false;
        treev_await_room(channel, ring, largest);
        deal(*ring, counts, size, packed);
        return true;
    }
    const struct treev_run own_run = {displs[call->rank], block.bytes, 0};
    if (!all_cells_fit(channel, counts, size) ||
        (in_place ? !straight && !convert(packer, all, own_run, own_place, true)
                  : !convert(packer, own, block, own_place, true)))
        return false;
    pick_up(*ring, counts, size, packed);
    return straight || convert(packer, all, whole, packed, false);
}

TREEV_HOT bool treev_try_express(struct treev_channel *channel, const struct treev_call *call,
                                 bool scatter)
{
    if (channel->staging != TREEV_STAGED ||
        !treev_contains(channel->home, treev_position(&channel->nodes, call->root)) ||
        !(treev_in_place(call) || (call->own.type.plain && call->own.base)))
        return false;
    if (call->rank == call->root ? !act_as_root(channel, call, scatter)
                                 : !act_as_member(channel, &call->own, scatter))
        return false;
    channel->calls++;
    treev_ring_finish(&channel->segment.ring);
    return true;
}
