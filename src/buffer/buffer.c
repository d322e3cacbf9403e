#include "buffer.h"

#include "base/compiler.h"

#include <stdlib.h>

/* Of the elements at these displacements, and those between. */
static struct treev_range range_of(const struct treev_buffer *buffer, int64_t lowest,
                                   int64_t highest)
{
    const struct treev_type *const type = &buffer->type;
    const int64_t first_displ = type->extent < 0 ? highest : lowest;
    const uintptr_t first =
        (uintptr_t)treev_address_of(buffer, first_displ) + (uintptr_t)type->true_lower_bound;
    const int64_t bytes = (highest - lowest) * labs(type->extent) + type->true_extent;
    return (struct treev_range){first, first + (uintptr_t)bytes};
}

TREEV_HOT int treev_measure_buffer(struct treev_buffer *buffer, int blocks, struct treev_load *load,
                                   struct treev_known_types *known)
{
    const bool has_type = treev_measure_type(&buffer->type, known);
    struct treev_load sum = {.blocks = 0};
    int64_t lowest = INT64_MAX, highest = INT64_MIN;
    bool is_ascending = buffer->type.true_extent <= buffer->type.extent;
    for (int rank = 0; rank < blocks; rank++) {
        const int64_t count = treev_count(buffer, rank);
        const int64_t bytes = count * buffer->type.size;
        if (count < 0)
            return MPI_ERR_COUNT;
        if (count && !has_type)
            return MPI_ERR_TYPE;
        if (!bytes)
            continue;
        const int64_t displ = treev_displ(buffer, rank);
        is_ascending &= displ > highest;
        lowest = treev_min(lowest, displ);
        highest = treev_max(highest, displ + count - 1);
        sum.blocks++;
        sum.small_blocks += bytes <= TREEV_SMALL_BLOCK;
        sum.bytes += bytes;
        sum.largest = treev_max(sum.largest, bytes);
    }
    if (sum.blocks)
        buffer->range = range_of(buffer, lowest, highest);
    buffer->is_ascending = is_ascending;
    *load = sum;
    return MPI_SUCCESS;
}

/* The memory of a block whose elements have no gaps, or else its displacements. */
static struct treev_range place_of(const struct treev_buffer *buffer, int rank)
{
    const int64_t displ = treev_displ(buffer, rank), count = treev_count(buffer, rank);
    if (buffer->type.true_extent == buffer->type.size)
        return range_of(buffer, displ, displ + count - 1);
    const uintptr_t first = (uintptr_t)displ + UINTPTR_MAX / 2; /* it may be negative */
    return (struct treev_range){first, first + (uintptr_t)count};
}

bool treev_overlaps_another(const struct treev_buffer *buffer, int ranks, int rank)
{
    if (buffer->is_ascending || !treev_room(buffer, rank))
        return false;
    const struct treev_range place = place_of(buffer, rank);
    for (int other = 0; other < ranks; other++)
        if (other != rank && treev_room(buffer, other) &&
            treev_overlap(place, place_of(buffer, other)))
            return true;
    return false;
}
