/* Each rank counts its calls, so that all come to an agreement in the same one. */
#ifndef TREEV_COUNT_H
#define TREEV_COUNT_H

#include "comm/state.h"

/* Whether the next call of this operation starts with an agreement. */
bool treev_is_agreement_due(const struct treev_state *state, enum treev_op op);

/* Whether it is one of those that are scored, and timed if the clock runs. */
bool treev_is_watched(const struct treev_state *state, enum treev_op op);

/* These are for an inspected call with valid arguments. */
uint64_t treev_marks_of(const struct treev_call *call);
void treev_count_call(struct treev_tally *tally, const struct treev_call *call);
void treev_score_call(struct treev_state *state, const struct treev_call *call);

#endif
