/* A communicator's ranks greet each other once, and may later be set up as a team. That has a
 * private communicator, and the stages that its calls need: the node's, the network's, or both. */
#ifndef TREEV_TEAM_H
#define TREEV_TEAM_H

#include "data/process.h"
#include "net/net.h"
#include "node/node.h"
#include "rule/sizes.h"

struct treev_team {
    uint64_t calls; /* that treev has run */
    struct treev_node node;
    enum treev_sharing sharing; /* the node's stage exists if this is TREEV_SHARED */
    struct treev_net *net;      /* NULL if the node's stage does everything */
    MPI_Comm comm;
    struct treev_nodes nodes;
    int64_t private_bytes;

    /* All-gathers that went native after all, in a row; and how many more do so without asking. */
    struct treev_refusals {
        int64_t calls, ahead;
        enum treev_reason reason;
    } refusals[TREEV_OP_COUNT];
    struct treev_messages messages;
};

/* What the greeting tells all ranks. */
struct treev_greeting {
    enum treev_reason refusal; /* why the communicator must stay native, if it must */
    bool is_one_node;
    struct treev_tuning tuning; /* rank 0's */
};

/* Collective, and safe when some ranks are without treev or have other settings. Returns the error
 * of the wait. */
int treev_greet(const struct treev_call *call, struct treev_greeting *greeting);

/* That of the team, or the one to be expected while that is NULL. */
enum treev_layout treev_layout_of(const struct treev_team *team,
                                  const struct treev_greeting *greeting);

/* The largest block that the nodes' lanes carry when there are several. */
int64_t treev_largest_between_nodes(struct treev_tuning tuning);

/* NULL if this process is short of memory, or at its cap on teams. */
struct treev_team *treev_allocate_team(int ranks, struct treev_tuning tuning);
void treev_free_team(struct treev_team *team);

/* Collective, once all ranks have a team. False on all if MPI has no communicator left. Otherwise
 * false only after a failed wait, whose error is left in the call. */
bool treev_set_up(struct treev_team *team, struct treev_call *call,
                  const struct treev_greeting *greeting);

/* A stream of calls that never wait for long would leave other ranks unserved. */
static inline void treev_count_call(struct treev_team *team)
{
    enum { CALLS_PER_DRIVE = 2 * TREEV_CELLS }; /* MPI may yield, which would cut a run short */
    if (++team->calls % CALLS_PER_DRIVE == 0 && !TREEV_IS_SIMULATED)
        treev_drive_mpi();
}

#endif
