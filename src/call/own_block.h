/* The root's own block, which goes from one of its buffers to the other. */
#ifndef TREEV_OWN_BLOCK_H
#define TREEV_OWN_BLOCK_H

#include "call.h"

struct treev_own_copy {
    struct treev_call *call;
    const struct treev_buffer *from, *to;
    int64_t bytes, done;
};

struct treev_own_copy treev_plan_own_copy(struct treev_call *call);

/* Whether it can be copied bit by bit, at any time during the call. */
bool treev_can_interleave(const struct treev_own_copy *copy);

/* For a root that would otherwise wait. False if there was nothing that it could copy. */
bool treev_copy_some_own(struct treev_own_copy *copy);

/* Copies what is left. */
void treev_finish_own_copy(struct treev_own_copy *copy);

#endif
