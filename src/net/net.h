/* The network's stage: the paper's tree and the all-gather's exchange, among one rank of each node,
 * its agent. Without shared memory every rank is an agent. Nothing here knows how an agent gets or
 * delivers the blocks of its node's other ranks. */
#ifndef TREEV_NET_H
#define TREEV_NET_H

#include "topology/nodes.h"
#include "tree/tree.h"
#include "wait/messages.h"

_Static_assert((int)TREEV_MOST_MESSAGES > (int)TREEV_MAX_JOINS + 2, "a holder would wait too soon");

enum { TREEV_ARENA_BYTES = 256 * 1024 };

/* An inline bundle that has come with a partner's summary, and the position that is to have it. */
struct treev_kept {
    const char *data;
    int to;
};

/* What a communicator keeps. It is taken at set-up, when the ranks can still go native together. */
struct treev_net {
    const struct treev_nodes *nodes;
    struct treev_shape shape;
    int me;                 /* this rank's position */
    struct treev_cube home; /* its leaf: its node with shared memory, and otherwise itself */
    int64_t inline_bytes, direct_bytes;
    int64_t largest_carried; /* block */

    /* The subcubes that join the leaf one after another, for the last call's root. */
    int last_root, joins;
    struct treev_cube partners[TREEV_MAX_JOINS];
    struct treev_kept kept[TREEV_MAX_JOINS];

    const char **places; /* at a gather's root, by position: where a block waits to be stored */
    uint8_t *dropped;    /* by sender, a bit for each operation: a block has found no room */
    unsigned char *wire; /* for one parcel */
    int wire_capacity;
    char arena[TREEV_ARENA_BYTES]; /* for the bundles of one call */
    struct treev_size sizes[];     /* most ranks touch only the first few */
};

/* One gather or scatter in progress. */
struct treev_exchange {
    struct treev_net *net;
    struct treev_call *call;
    const struct treev_bundle *others; /* the leaf's other blocks */
    struct treev_tree tree;
    int call_tag;
    size_t arena_used;
    struct treev_allocation *allocations; /* what did not fit the arena */
};

/* set_up.c. The last two are collective, and return the error of a wait. */
size_t treev_net_bytes(int ranks, int64_t inline_bytes);
struct treev_net *treev_allocate_net(int ranks, int64_t inline_bytes);

/* By name, since MPI_Comm_split_type would cost a context id and more time. */
uint64_t treev_own_node(void);
int treev_find_nodes(const struct treev_call *call, struct treev_nodes *nodes);

/* Raises *hop to the `hop` of tree.h, on rank 0 alone. */
int treev_measure_hop(const struct treev_call *call, const struct treev_nodes *nodes, int64_t *hop);

/* exchange.c. An agent begins and ends its part in a call, whose number all ranks count. It
 * finishes its messages before the end. */
void treev_begin_on_net(struct treev_exchange *exchange, struct treev_net *net,
                        struct treev_call *call, const struct treev_bundle *others,
                        uint64_t number);
void treev_end_on_net(struct treev_exchange *exchange);

/* gather.c. To store later, the root calls treev_store_gathered for each position beyond its leaf.
 * If the root is to be chosen, the one that is becomes call->root on itself. False if a message has
 * failed, and sizes are missing. */
enum treev_storing { TREEV_STORE_AT_ONCE, TREEV_STORE_LATER };
bool treev_gather_on_net(struct treev_exchange *exchange, enum treev_storing storing);
void treev_store_gathered(struct treev_exchange *exchange, int position);

/* scatter.c. The second fills in the leaf's other blocks, and returns their data, or NULL if that
 * is lost. */
void treev_scatter_from_root_on_net(struct treev_exchange *exchange);
const char *treev_scatter_to_agent_on_net(struct treev_exchange *exchange);

/* allgather.c. An all-gather of bytes among some ranks, its peers, in place. */
struct treev_parts {
    char *data;
    const struct treev_nodes *nodes; /* whose first ranks are the peers; NULL if all ranks are */
    int peers, me;
    const int *starts; /* of the parts from this peer's on; NULL if each is one word */
    int longest;       /* message that a peer can send; there is room for it behind any part */

    /* If so, each part starts with a word that is to be the same in all. A peer that gets another
     * length or word than it expects finds the call irregular, and sends empty messages from then
     * on. So in the end all have found that, or none. */
    bool compares_hashes;
    bool is_irregular;
};

/* Returns the first error. */
int treev_allgather_on_net(struct treev_waiter waiter, struct treev_parts *parts);

#endif
