/* What a communicator gets at its set-up: a private communicator, and the stages that its calls
 * need, which are the node's, the network's, or both. */
#ifndef TREEV_TEAM_H
#define TREEV_TEAM_H

#include "greeting.h"
#include "net/net.h"
#include "node/node.h"
#include "rule/thresholds.h"
#include "wait/progress.h"

/* Of one operation's all-gathers that have gone native after all. */
struct treev_fallbacks {
    int64_t in_a_row;
    int64_t skips_left; /* calls that are to go native without a meeting */
    enum treev_reason reason;
};

struct treev_team {
    uint64_t calls; /* that treev has run */
    struct treev_service service;
    struct treev_node node;
    enum treev_sharing sharing; /* the node's stage exists if this is TREEV_SHARED */
    enum treev_copying copying;
    struct treev_net *net; /* NULL if the node's stage does everything */
    size_t net_bytes;
    MPI_Comm comm;
    struct treev_nodes nodes;
    struct treev_fallbacks fallbacks[TREEV_OP_COUNT];
    struct treev_messages messages;
    bool has_reported_failure; /* of a single copy */
};

/* That of the team, or the one to be expected while that is NULL. */
enum treev_layout treev_layout_of(const struct treev_team *team,
                                  const struct treev_greeting *greeting);

/* The largest block that the nodes' lanes carry when there are several. */
int64_t treev_largest_between_nodes(struct treev_tuning tuning);

/* Why making a private communicator from this one could hang, if it could. */
enum treev_reason treev_obstacle_to_set_up(MPI_Comm comm);

/* NULL if this process is short of memory, or at its cap on teams. */
struct treev_team *treev_allocate_team(int ranks, struct treev_tuning tuning);
void treev_free_team(struct treev_team *team);

/* Collective, once all ranks have a team. False on all if MPI has no communicator left. Otherwise
 * false only after a failed wait, whose error is left in the call. */
bool treev_set_up(struct treev_team *team, struct treev_call *call,
                  const struct treev_greeting *greeting);

/* After each call that it has run. */
static inline void treev_end_call(struct treev_team *team)
{
    team->calls++;
    treev_serve_others(&team->service);
}

#endif
