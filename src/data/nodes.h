/* Sorts the ranks by node, keeping nodes in the order of their first ranks. No MPI here. */
#ifndef TREEV_NODES_H
#define TREEV_NODES_H

#include <stdbool.h>
#include <stdint.h>

struct treev_nodes {
    int count;
    int *start;              /* the first position of each node, and the end of the last */
    int *rank_at, *position; /* both NULL if positions are ranks */
    uint64_t *names; /* for the caller to fill before sorting, with room for as many again */
};

/* Takes all the memory that sorting needs, so that sorting cannot fail. */
bool treev_nodes_allocate(struct treev_nodes *nodes, int ranks);

/* The names are in rank order from that of rank `first` on, and then from rank 0's. */
void treev_nodes_sort(struct treev_nodes *nodes, int ranks, int first);
void treev_nodes_free(struct treev_nodes *nodes);

/* Below 2^61. Two nodes with one hash would count as one, and do without shared memory. */
uint64_t treev_node_name(const char *host);

static inline int treev_rank_at(const struct treev_nodes *nodes, int position)
{
    return nodes->rank_at ? nodes->rank_at[position] : position;
}

static inline int treev_position(const struct treev_nodes *nodes, int rank)
{
    return nodes->position ? nodes->position[rank] : rank;
}

#endif
