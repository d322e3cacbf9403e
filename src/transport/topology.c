#include "topology.h"

#include "tree/shape.h"

enum { TRIALS = 3, BURST = 9 };

/* By name, since MPI_Comm_split_type would cost a context id and more time. */
void treev_find_nodes(MPI_Comm comm, int ranks, struct treev_nodes *nodes)
{
    char host[MPI_MAX_PROCESSOR_NAME + 1] = "";
    int length = 0;
    PMPI_Get_processor_name(host, &length);
    const uint32_t name = treev_node_name(host);
    PMPI_Allgather(&name, 1, MPI_UINT32_T, nodes->names, 1, MPI_UINT32_T, comm);
    treev_nodes_sort(nodes, ranks);
}

/* The shortest time for `messages` one way and a reply. */
static double round_trip(MPI_Comm comm, int tag, int peer, bool asking, int messages)
{
    double shortest = 0;
    for (int trial = 0; trial < TRIALS; trial++) {
        const double start = PMPI_Wtime();
        for (int i = 0; i <= messages; i++) {
            char byte = 0;
            if (asking == (i < messages))
                PMPI_Send(&byte, 1, MPI_CHAR, peer, tag, comm);
            else
                PMPI_Recv(&byte, 1, MPI_CHAR, peer, tag, comm, MPI_STATUS_IGNORE);
        }
        const double time = PMPI_Wtime() - start;
        shortest = trial == 0 || time < shortest ? time : shortest;
    }
    return shortest;
}

/* Half a round trip, over what each further message adds to it. Noise can only give the tree a
 * slower shape, within the bounds on the hop. */
int treev_measure_hop(MPI_Comm comm, int tag, const struct treev_nodes *nodes)
{
    int rank = 0, hop = TREEV_MIN_HOP;
    if (nodes->count <= TREEV_MIN_HOP + 1) /* so few nodes have one shape, whatever the hop */
        return hop;
    const int far = treev_rank_at(nodes, nodes->start[nodes->count / 2]);
    PMPI_Comm_rank(comm, &rank);
    if (rank == 0 || rank == far) {
        const double one = round_trip(comm, tag, far - rank, rank == 0, 1);
        const double many = round_trip(comm, tag, far - rank, rank == 0, BURST);
        const double overhead = (many - one) / (BURST - 1);
        while (hop < TREEV_MAX_HOP && (hop + 0.5) * overhead < one / 2)
            hop++;
    }
    PMPI_Bcast(&hop, 1, MPI_INT, 0, comm);
    return hop;
}
