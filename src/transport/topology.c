#include "topology.h"

#include "data/process.h"
#include "data/tags.h"
#include "spread.h"
#include "tree/shape.h"

enum { TRIALS = 3, BURST = 9 };

uint32_t treev_own_node(void)
{
    char host[MPI_MAX_PROCESSOR_NAME + 1] = "";
    int length = 0;
    PMPI_Get_processor_name(host, &length);
    return treev_node_name(host);
}

static int rank_after(const void *context, int distance)
{
    const struct treev_call *const call = context;
    return (int)(((int64_t)call->rank + distance) % call->ranks);
}

static int start_of_name(const void *unused, int distance)
{
    (void)unused;
    return distance * (int)sizeof(uint32_t);
}

/* Not MPI_Iallgather, which takes p x p messages in Open MPI. */
int treev_find_nodes(struct treev_waiter waiter, bool is_one_node, struct treev_nodes *nodes)
{
    const int ranks = waiter.call->ranks;
    uint32_t *const from_me = (uint32_t *)nodes->position; /* which is not yet in use */
    const struct treev_spread names = {
        (char *)from_me, ranks,        start_of_name(NULL, ranks / 2), 0, waiter.call,
        rank_after,      start_of_name};
    bool is_spoilt = false;
    *from_me = treev_own_node();
    const int error = is_one_node ? MPI_SUCCESS : treev_spread(waiter, &names, &is_spoilt);
    for (int distance = 0; !is_one_node && distance < ranks; distance++)
        nodes->names[rank_after(waiter.call, distance)] = from_me[distance];
    treev_nodes_sort(nodes, ranks);
    return error;
}

/* The shortest time for `messages` one way and a reply. */
static int64_t round_trip(struct treev_waiter waiter, int peer, int messages, int *error)
{
    int64_t shortest = INT32_MAX;
    for (int trial = 0; trial < TRIALS; trial++) {
        const int64_t start = treev_nanoseconds();
        char byte = 0;
        for (int i = 0; *error == MPI_SUCCESS && i <= messages; i++)
            *error = (waiter.call->rank == 0) == (i < messages)
                         ? treev_send(waiter, &byte, 1, peer, TREEV_TAG_SET_UP)
                         : treev_receive(waiter, &byte, 1, peer, TREEV_TAG_SET_UP, NULL);
        const int64_t time = treev_nanoseconds() - start;
        shortest = time >= 0 && time < shortest ? time : shortest;
    }
    return shortest;
}

/* Half a round trip, over what each further message adds to it. Noise can only give the tree a
 * slower shape, within the bounds on the hop. */
int treev_measure_hop(struct treev_waiter waiter, const struct treev_nodes *nodes, int *hop)
{
    const int rank = waiter.call->rank, far = treev_rank_at(nodes, nodes->start[nodes->count / 2]);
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
