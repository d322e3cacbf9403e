/* Which ranks share a node. They are sorted by node, with the nodes in the order of their first
 * ranks. A rank's place in that order is its position. */
#ifndef TREEV_NODES_H
#define TREEV_NODES_H

#include <stdbool.h>
#include <stdint.h>

struct treev_nodes {
    int count;
    int *start;              /* the first position of each node, and the end of the last */
    int *rank_at, *position; /* both NULL if positions are ranks */

    /* These are only needed for sorting, which frees them. */
    uint64_t *names; /* of each rank's node; for the caller to fill, with room to spare */
    int *node_of;    /* each rank's node */
    int *table;      /* a hash table of the nodes' first ranks */
};

/* Takes all the memory that sorting needs, so that sorting cannot fail. The names start out equal.
 */
bool treev_nodes_allocate(struct treev_nodes *nodes, int ranks);

/* The names are in rank order from that of rank `first` on, and then from rank 0's. */
void treev_nodes_sort(struct treev_nodes *nodes, int ranks, int first);
void treev_nodes_free(struct treev_nodes *nodes);

/* A hash, from 2^59 to 2^60. Two nodes with one hash would count as one, and so find that they
 * cannot share memory. */
uint64_t treev_hash_name(const char *name);

static inline int treev_rank_at(const struct treev_nodes *nodes, int position)
{
    return nodes->rank_at ? nodes->rank_at[position] : position;
}

static inline int treev_position(const struct treev_nodes *nodes, int rank)
{
    return nodes->position ? nodes->position[rank] : rank;
}

#endif
