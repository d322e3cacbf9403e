/* Each rank counts its calls, so that all come to an agreement in the same one.
 *
 * Natively, a rank with an empty block can skip a gather or scatter. Its count is then behind, and
 * the ranks would change their route in different calls. That mixes the calls up if a block is
 * under way. So each rank also adds a mark for every block that it sends, and takes one off for
 * every block that it receives. Over all ranks that comes to 0 unless a block is under way. */
#ifndef TREEV_COUNT_H
#define TREEV_COUNT_H

#include "comm/state.h"

/* Until the set-up, an all-gather makes the gathers and scatters before it count for nothing.
 * Nobody skips an all-gather, so a skipped gather cannot hold those up. */
static inline int64_t treev_calls_before(const struct treev_state *state, enum treev_op op)
{
    const struct treev_tally *const tally = &state->tally;
    if (state->life == TREEV_HAS_TEAM)
        return tally->calls;
    return treev_is_allgather(op) ? tally->all_gathers : tally->rooted_in_a_row;
}

/* Whether the next call of this operation starts with an agreement. */
static inline bool treev_is_agreement_due(const struct treev_state *state, enum treev_op op)
{
    return treev_calls_before(state, op) >= state->epoch.calls;
}

/* Whether it does that, or is one of those that are scored and timed. Before the set-up, it may be
 * the all-gathers' count that ends the epoch. */
static inline bool treev_is_watched(const struct treev_state *state, enum treev_op op)
{
    const int64_t first_watched = state->epoch.calls - state->epoch.watched;
    return treev_calls_before(state, op) >= first_watched ||
           state->tally.all_gathers > first_watched;
}

/* The marks differ, so that one block under way does not cancel another. */
TREEV_INLINE uint64_t treev_mark_of(const struct treev_call *call, int rank)
{
    const uint64_t pair = (uint64_t)call->root * (uint64_t)call->ranks + (uint64_t)rank;
    return treev_scramble(pair * TREEV_OP_COUNT + call->op + 1);
}

/* The root's marks count as negative in a scatter too, since only their sum matters. Nobody can
 * skip an all-gather or treev_collect. */
TREEV_INLINE uint64_t treev_marks_of(const struct treev_call *call)
{
    if (treev_is_allgather(call->op) || call->op == TREEV_COLLECT)
        return 0;
    if (call->rank != call->root)
        return treev_room(&call->own, call->rank) ? treev_mark_of(call, call->rank) : 0;
    uint64_t marks = 0;
    for (int rank = 0; rank < call->ranks; rank++)
        if (rank != call->root && treev_room(&call->all, rank))
            marks -= treev_mark_of(call, rank);
    return marks;
}

/* For a call with valid arguments, which has been inspected or surveyed. */
TREEV_INLINE void treev_count_call(struct treev_tally *tally, const struct treev_call *call)
{
    tally->calls++;
    if (treev_is_allgather(call->op)) {
        tally->all_gathers++;
        tally->rooted_in_a_row = 0;
        return;
    }
    tally->rooted_in_a_row++;
    tally->unmatched_blocks += treev_marks_of(call);
}

#endif
