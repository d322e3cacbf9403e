/* Only the root knows the counts, so no rank can choose a route by itself. An agreement is one
 * small reduction, which tells all ranks what any has found since the last. */
#ifndef TREEV_AGREEMENT_H
#define TREEV_AGREEMENT_H

#include "comm/state.h"

/* One rank's, and after the agreement those of all. */
struct treev_findings {
    int64_t ranks; /* that have taken part */

    /* Whether the ranks are in step. */
    int64_t most_calls, fewest_calls;
    int64_t highest_op, lowest_op; /* of the call that they are in */
    int64_t unmatched_blocks;      /* of the calls before that */
    int64_t unmatched_now;         /* and of that call */

    /* Whether they can be set up, and should be. */
    int64_t obstacle; /* a reason */
    int64_t lacks_memory;
    int64_t wasted_set_ups;

    int64_t is_used[TREEV_OP_COUNT];
    struct treev_score scores[TREEV_MPI_OP_COUNT];
    struct treev_readings readings;
};

/* Collective. `arrival` is when this rank came to it, and `has_memory` whether it has that for a
 * team. The rank's tally, scores and stopwatch start anew. Returns the error of the wait, which has
 * been raised. */
int treev_agree(struct treev_state *state, const struct treev_call *call, int64_t arrival,
                bool has_memory, struct treev_findings *found);

static inline bool treev_are_out_of_step(const struct treev_findings *found)
{
    return found->unmatched_blocks != 0 || found->unmatched_now != 0 ||
           found->most_calls != found->fewest_calls || found->highest_op != found->lowest_op;
}

#endif
