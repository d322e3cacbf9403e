/* The usual call has plain types, counts that match, and little data. No MPI refuses it. An entry
 * point can recognise it inline, on its own arguments, in a few dozen instructions; treev_inspect
 * takes several times as long. */
#ifndef TREEV_USUAL_H
#define TREEV_USUAL_H

#include "base/compiler.h"
#include "call.h"

/* In all. The general path serves a root's ranks as they come, which is worth more for more. */
enum { TREEV_USUAL_BYTES = 64 * 1024 };

struct treev_usual {
    char *own; /* NULL in place */
    int64_t own_bytes;

    /* At the root, and in an all-gather. */
    int64_t bytes, largest;
    int blocks;               /* that are not empty */
    bool is_ascending;        /* each block lies wholly behind the last */
    struct treev_range range; /* of the blocks, if so */
};

/* Each survey returns whether its part of the call is usual. If so, it has filled in `usual`, and
 * the sizes and extents of the call's types. */
TREEV_INLINE bool treev_survey_buffer(struct treev_buffer *buffer,
                                      const struct treev_known_types *known)
{
    const int64_t size = treev_known_size(known, buffer->type.handle);
    if (!size || !buffer->base || buffer->base == MPI_IN_PLACE)
        return false;
    buffer->type.size = size;
    buffer->type.extent = (MPI_Aint)size;
    return true;
}

TREEV_INLINE bool treev_survey_own(struct treev_call *call, const struct treev_known_types *known,
                                   int64_t largest, struct treev_usual *usual)
{
    if (!treev_survey_buffer(&call->own, known))
        return false;
    usual->own = (char *)call->own.base;
    usual->own_bytes = treev_room(&call->own, call->rank);
    return usual->own_bytes >= 0 && usual->own_bytes <= largest;
}

TREEV_INLINE bool treev_survey_all(struct treev_call *call, const struct treev_known_types *known,
                                   struct treev_usual *usual)
{
    struct treev_buffer *const all = &call->all;
    if (!treev_survey_buffer(all, known))
        return false;
    if (treev_has_counts(call->op) && (!all->counts || !all->displs))
        return false;
    usual->is_ascending = true;
    for (int rank = 0; rank < call->ranks; rank++) {
        const int64_t bytes = treev_room(all, rank);
        if (bytes < 0)
            return false;
        if (!bytes)
            continue;
        const struct treev_range block = treev_range_of(treev_block_address(all, rank), bytes);
        if (!usual->blocks)
            usual->range.first = block.first;
        usual->is_ascending &= block.first >= usual->range.end;
        usual->range.end = block.end;
        usual->blocks++;
        usual->bytes += bytes;
        usual->largest = treev_max(usual->largest, bytes);
    }
    return usual->bytes <= TREEV_USUAL_BYTES;
}

/* The whole call, with no block above `largest` bytes. */
TREEV_INLINE bool treev_survey(struct treev_call *call, const struct treev_known_types *known,
                               int64_t largest, struct treev_usual *usual)
{
    if (call->root < 0 || call->root >= call->ranks)
        return false;
    if (call->root != call->rank)
        return treev_survey_own(call, known, largest, usual);
    if (!treev_survey_all(call, known, usual) || usual->largest > largest)
        return false;
    if (call->own.base == MPI_IN_PLACE)
        return true;
    return treev_survey_own(call, known, largest, usual) &&
           usual->own_bytes == treev_room(&call->all, call->rank);
}

/* Whether a root's blocks lie apart from each other, from its own block, and from their counts. */
TREEV_INLINE bool treev_lie_apart(const struct treev_call *call, const struct treev_usual *usual)
{
    return usual->is_ascending &&
           !treev_overlap(usual->range, treev_range_of(usual->own, usual->own_bytes)) &&
           !treev_holds_counts(usual->range, &call->all, call->ranks);
}

#endif
