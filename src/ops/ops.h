/* The operations. Each is the node's stage, and the network's if there are several nodes. */
#ifndef TREEV_OPS_H
#define TREEV_OPS_H

#include "comm/team.h"

/* These two run an inspected call, and leave its outcome in call->error. The other ranks may have
 * left a gather or scatter already, so that can never go native. */
void treev_run_rooted(struct treev_team *team, struct treev_call *call);

/* Returns why all ranks make the native call after all, if they do. One reason is an `objection` of
 * any rank's. */
enum treev_reason treev_run_allgather(struct treev_team *team, struct treev_call *call,
                                      enum treev_reason objection);

int treev_call_mpi(struct treev_call *call);

/* For treev_collect. The first gives its root a call->all; after a failure that has no room. The
 * second passes that memory to the program, or frees it after an error. */
typedef struct treev_block treev_block_finder(void *context, int rank);
void treev_make_room(struct treev_call *call, treev_block_finder *sent_by, void *context);
void treev_hand_over(struct treev_call *call, int error);
int treev_collect_natively(struct treev_call *call);

static inline struct treev_buffer treev_empty_buffer(void)
{
    return (struct treev_buffer){.is_ascending = true, .is_bare = true};
}

#endif
