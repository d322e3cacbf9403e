/* The operations. Each is the node's stage, and the network's if there are several nodes. */
#ifndef TREEV_OPS_H
#define TREEV_OPS_H

#include "comm/team.h"

/* These three run an admitted call, and leave its outcome in call->error. The last two return why
 * all ranks make the native call after all, if they do. One reason is an `objection` of any rank's.
 */
void treev_run_gather(struct treev_team *team, struct treev_call *call);
enum treev_reason treev_run_scatter(struct treev_team *team, struct treev_call *call);
enum treev_reason treev_run_allgather(struct treev_team *team, struct treev_call *call,
                                      enum treev_reason objection);

/* For an all-gather whose ranks have met, and found this reason to go native, or none. */
void treev_remember_allgather(struct treev_team *team, enum treev_op op, enum treev_reason reason);

/* The MPI library's own call, in the form that the program used. */
int treev_call_mpi(struct treev_call *call);

#endif
