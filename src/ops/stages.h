/* A gather or scatter has up to two stages. Within a node every rank deals with the node's agent,
 * and the agents form the tree. A direct block passes both by. */
#ifndef TREEV_STAGES_H
#define TREEV_STAGES_H

#include "comm/team.h"

/* One call, and the stages in which this rank has a part. */
struct treev_stages {
    struct treev_call *call;
    struct treev_node *node; /* NULL without shared memory */
    struct treev_lanes *lanes;
    bool is_agent;
    bool is_on_tree; /* it is an agent, and there are others */
    struct treev_exchange exchange;
};

void treev_begin_stages(struct treev_stages *stages, struct treev_team *team,
                        struct treev_call *call);

/* Waits for the call's messages. */
void treev_end_stages(struct treev_stages *stages);

#endif
