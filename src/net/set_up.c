/* What the network's stage needs once per communicator: memory, and a picture of the machine. */
#include "net.h"

#include "base/nanoseconds.h"
#include "call/tags.h"

#include <stdlib.h>
#include <string.h>

static size_t wire_bytes(int ranks, int64_t inline_bytes)
{
    return treev_parcel_limit(ranks) + (size_t)inline_bytes;
}

/* The arrays follow the structure, in the order of their alignment. */
size_t treev_net_bytes(int ranks, int64_t inline_bytes)
{
    const size_t for_each_rank = sizeof(struct treev_size) + sizeof(char *) + sizeof(uint8_t);
    return sizeof(struct treev_net) + (size_t)ranks * for_each_rank +
           wire_bytes(ranks, inline_bytes);
}

struct treev_net *treev_allocate_net(int ranks, int64_t inline_bytes)
{
    struct treev_net *const net = malloc(treev_net_bytes(ranks, inline_bytes));
    if (!net)
        return NULL;
    net->inline_bytes = inline_bytes;
    net->last_root = ranks; /* which no call has */
    net->places = (const char **)(net->sizes + ranks);
    net->dropped = (uint8_t *)(net->places + ranks);
    net->wire = net->dropped + ranks;
    net->wire_capacity = (int)wire_bytes(ranks, inline_bytes);
    memset(net->dropped, 0, (size_t)ranks);
    return net;
}

uint64_t treev_own_node(void)
{
    char host[MPI_MAX_PROCESSOR_NAME + 1] = "";
    int length = 0;
    PMPI_Get_processor_name(host, &length);
    return treev_hash_name(host);
}

/* Not MPI_Iallgather, which takes p x p messages in Open MPI. */
int treev_find_nodes(const struct treev_call *call, struct treev_nodes *nodes)
{
    struct treev_parts names = {.data = (char *)nodes->names,
                                .peers = call->ranks,
                                .me = call->rank,
                                .longest = call->ranks / 2 * (int)sizeof *nodes->names};
    nodes->names[0] = treev_own_node();
    return treev_allgather_on_net(treev_waiter_for(call, TREEV_SET_UP), &names);
}

/* The hop is measured between rank 0, which leads, and one rank on another node. */
struct rally {
    struct treev_waiter waiter;
    int peer;
    bool leads;
    int error;
};

static void pass_byte(struct rally *rally, bool sends)
{
    char byte = 0;
    if (rally->error != MPI_SUCCESS)
        return;
    if (sends)
        rally->error = treev_send(rally->waiter, &byte, 1, rally->peer, TREEV_TAG_SET_UP);
    else
        rally->error = treev_receive(rally->waiter, &byte, 1, rally->peer, TREEV_TAG_SET_UP,
                                     MPI_STATUS_IGNORE);
}

/* The shortest time for so many messages from the leader, and one reply. */
static int64_t time_round_trip(struct rally *rally, int messages)
{
    enum { TRIES = 3 };
    int64_t shortest = INT32_MAX;
    for (int attempt = 0; attempt < TRIES; attempt++) {
        const int64_t start = treev_nanoseconds();
        for (int i = 0; i < messages; i++)
            pass_byte(rally, rally->leads);
        pass_byte(rally, !rally->leads);
        const int64_t time = treev_nanoseconds() - start;
        if (time >= 0)
            shortest = treev_min(shortest, time);
    }
    return shortest;
}

/* The hop is half a round trip, over what each further message adds to it, rounded. Noise can only
 * give the tree a slower shape, within the bounds on the hop. */
int treev_measure_hop(const struct treev_call *call, const struct treev_nodes *nodes, int64_t *hop)
{
    enum { FURTHER_MESSAGES = 8 };
    const int far = treev_rank_at(nodes, nodes->start[nodes->count / 2]);
    if (nodes->count <= TREEV_MIN_HOP + 1) /* so few nodes have one shape, whatever the hop */
        return MPI_SUCCESS;
    if (call->rank != 0 && call->rank != far)
        return MPI_SUCCESS;
    struct rally rally = {.waiter = treev_waiter_for(call, TREEV_SET_UP),
                          .peer = call->rank == 0 ? far : 0,
                          .leads = call->rank == 0};
    const int64_t round_trip = time_round_trip(&rally, 1);
    const int64_t further = time_round_trip(&rally, 1 + FURTHER_MESSAGES) - round_trip;
    while (rally.leads && *hop < TREEV_MAX_HOP &&
           (2 * *hop + 1) * further < round_trip * FURTHER_MESSAGES)
        ++*hop;
    return rally.error;
}
