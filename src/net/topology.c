/* What the network's stage needs once per communicator: memory, and a picture of the machine. */
#include "net.h"

#include "data/process.h"

#include <stdlib.h>
#include <unistd.h>

enum { TRIALS = 3, BURST = 9 };

size_t treev_net_bytes(int ranks, int64_t inline_bytes)
{
    return sizeof(struct treev_net) + treev_parcel_limit(ranks) + (size_t)inline_bytes +
           (size_t)ranks * (sizeof(struct treev_size) + sizeof(char *) + sizeof(uint8_t));
}

struct treev_net *treev_allocate_net(int ranks, int64_t inline_bytes)
{
    struct treev_net *const net = malloc(treev_net_bytes(ranks, inline_bytes));
    if (!net)
        return NULL;
    net->inline_bytes = inline_bytes;
    net->last_root = ranks;
    net->places = (const char **)(net->sizes + ranks);
    net->dropped = memset(net->places + ranks, 0, (size_t)ranks);
    net->wire = net->dropped + ranks;
    net->wire_capacity = (int)(treev_parcel_limit(ranks) + (size_t)inline_bytes);
    return net;
}

uint64_t treev_own_node(void)
{
    char host[MPI_MAX_PROCESSOR_NAME + 1] = "";
    int length = 0;
    PMPI_Get_processor_name(host, &length);
    /* With this, MPICH leaves a GPU to its network layer, which a rank's messages to itself pass
     * by. */
    const char *const no_local = getenv("MPIR_CVAR_NOLOCAL");
    const bool is_apart = no_local && strcmp(no_local, "0") != 0 && treev_has_gpu_driver();
    return treev_node_name(host) ^ (is_apart ? (uint64_t)getpid() : 0);
}

/* Not MPI_Iallgather, which takes p x p messages in Open MPI. */
int treev_find_nodes(const struct treev_call *call, struct treev_nodes *nodes)
{
    const struct treev_parts names = {(char *)nodes->names, .peers = call->ranks, .me = call->rank,
                                      .longest = call->ranks / 2 * (int)sizeof *nodes->names};
    *nodes->names = treev_own_node();
    return treev_allgather_on_net((struct treev_waiter){call, TREEV_SET_UP, call->private_comm},
                                  &names, NULL);
}

/* The shortest time for `messages` one way and a reply. */
static int64_t round_trip(struct treev_waiter waiter, int peer, int messages, int *error)
{
    int64_t shortest = INT32_MAX;
    for (int trial = 0; trial < TRIALS; trial++) {
        const int64_t start = treev_nanoseconds();
        char byte = 0;
        for (int i = 0; *error == MPI_SUCCESS && i <= messages; i++)
            *error =
                (waiter.call->rank == 0) == (i < messages)
                    ? treev_send(waiter, &byte, 1, peer, TREEV_TAG_SET_UP)
                    : treev_receive(waiter, &byte, 1, peer, TREEV_TAG_SET_UP, MPI_STATUS_IGNORE);
        const int64_t time = treev_nanoseconds() - start;
        shortest = time >= 0 && time < shortest ? time : shortest;
    }
    return shortest;
}

/* Half a round trip, over what each further message adds to it. Noise can only give the tree a
 * slower shape, within the bounds on the hop. */
int treev_measure_hop(const struct treev_call *call, const struct treev_nodes *nodes, int64_t *hop)
{
    const struct treev_waiter waiter = {call, TREEV_SET_UP, call->private_comm};
    const int rank = call->rank, far = treev_rank_at(nodes, nodes->start[nodes->count / 2]);
    int error = MPI_SUCCESS;
    /* So few nodes have one shape, whatever the hop. */
    if (nodes->count <= TREEV_MIN_HOP + 1 || (rank != 0 && rank != far))
        return error;
    const int64_t one = round_trip(waiter, far - rank, 1, &error);
    const int64_t further = round_trip(waiter, far - rank, BURST, &error) - one;
    while (rank == 0 && *hop < TREEV_MAX_HOP && (2 * *hop + 1) * further < one * (BURST - 1))
        ++*hop;
    return error;
}
