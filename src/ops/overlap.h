/* MPI forbids a gather whose blocks overlap in the root's buffer, but programs do it: natively the
 * higher rank's block wins. treev delivers in another order, so it gathers such blocks aside. */
#ifndef TREEV_OVERLAP_H
#define TREEV_OVERLAP_H

#include "gatherv.h"

/* If a block of the root's overlaps its own or the one before, moves call->all to *program and puts
 * a buffer with the same room and no overlap in its place. */
bool treev_set_aside(struct treev_call *call, struct treev_buffer *program);

/* Undoes that, and copies the blocks to the program's buffer in rank order. */
void treev_put_in_order(struct treev_packer *packer, struct treev_call *call,
                        const struct treev_buffer *program, struct treev_sizes sent);

/* Whether a rank's two buffers name the very same block, as MPICH judges it. */
static inline bool treev_is_aliased(const struct treev_call *call)
{
    const struct treev_buffer *const own = &call->own, *const all = &call->all;
    return own->type.handle == all->type.handle &&
           (uintptr_t)own->base ==
               (uintptr_t)all->base + (uintptr_t)(treev_displ(all, call->rank) * all->type.size) &&
           own->count && treev_count(all, call->rank) && (all->counts || own->count == all->count);
}

#endif
