#ifndef TREEV_AGREEMENT_H
#define TREEV_AGREEMENT_H

#include "state.h"

void treev_weigh_call(const struct treev_state *state, const struct treev_call *call,
                      struct treev_load load, struct treev_stakes *stakes);

/* Collective. Sets the operation's route until the next agreement, and returns this call's. */
enum treev_route treev_agree(struct treev_state *state, struct treev_call *call);

#endif
