/* What a communicator needs before treev can run its calls. On one node that is shared memory
 * alone. Otherwise it is also a private communicator, the tree's shape, and scratch memory. */
#ifndef TREEV_CHANNEL_H
#define TREEV_CHANNEL_H

#include "data/tags.h"
#include "node/mover.h"
#include "scratch.h"
#include "tree/nodes.h"

/* Calls that went native after all, in a row; and how many more do so without asking. */
struct treev_refusals {
    int64_t calls, ahead;
    enum treev_reason reason;
};

struct treev_channel {
    uint64_t calls; /* that treev has run */
    MPI_Comm comm;  /* the private one; MPI_COMM_NULL on one node */
    enum treev_sharing sharing;
    struct treev_packer packer;
    struct treev_node node;
    struct treev_refusals refusals[TREEV_OP_COUNT];
    struct treev_nodes nodes;
    struct treev_tuning tuning;

    int me;                 /* this rank's position */
    struct treev_cube home; /* its leaf: its node with shared memory, and otherwise itself */
    uint64_t exchanges;
    int last_root, joins; /* of the partners in the scratch memory */
    struct treev_scratch *scratch;
    int64_t private_bytes;
    struct treev_shape shape;
};

/* What the ranks have found out before the set-up. */
struct treev_site {
    bool is_one_node;
    bool may_create_comm;
};

#ifdef SMPI_H /* shared memory would cost no simulated time */
enum { TREEV_CAN_SHARE = false };
#else
enum { TREEV_CAN_SHARE = true };
#endif

static inline bool treev_is_on_node(const struct treev_channel *channel)
{
    return channel->comm == MPI_COMM_NULL;
}

/* A stream of calls that never wait for long would leave other ranks unserved. */
static inline void treev_count_call(struct treev_channel *channel)
{
    enum { CALLS_PER_DRIVE = 2 * TREEV_CELLS }; /* MPI may yield, which would cut a run short */
    if (++channel->calls % CALLS_PER_DRIVE == 0)
        treev_drive_mpi();
}

/* Whether this process is below its cap on channels. */
bool treev_may_open_channel(void);

/* These hold of the channel, or of the one to be expected if it is NULL: whether it has shared
 * memory; whether it has nothing else; and the largest block that a tree passes through it. */
bool treev_may_share(const struct treev_channel *channel, struct treev_tuning tuning);
bool treev_may_be_on_node(const struct treev_channel *channel, struct treev_tuning tuning,
                          struct treev_site site);
int64_t treev_shared_bytes(const struct treev_channel *channel, struct treev_tuning tuning);

/* Collective. Leaves NULL on all ranks if any lacks the resources. Returns the error of a wait,
 * which has been raised. */
int treev_open_channel(const struct treev_call *call, struct treev_tuning tuning,
                       struct treev_site site, struct treev_channel **opened);
void treev_close_channel(struct treev_channel *channel);

/* The rest is collective, and returns the error of a wait. */
int treev_maximise_on(struct treev_channel *channel, const struct treev_call *call,
                      enum treev_awaited awaited, void *words, int count);

/* Gives a flow's area at least this capacity, or leaves it as it is on all ranks. No rank may be
 * in an earlier call. */
int treev_grow_area(struct treev_channel *channel, const struct treev_call *call,
                    enum treev_flow flow, int64_t capacity);

#endif
