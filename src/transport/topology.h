/* What treev finds out about the machine, once for each communicator. */
#ifndef TREEV_TOPOLOGY_H
#define TREEV_TOPOLOGY_H

#include "tree/nodes.h"
#include "wait/wait.h"

/* By name, since MPI_Comm_split_type would cost a context id and more time. */
uint32_t treev_own_node(void);

/* Both are collective, and return the error of a wait. */
int treev_find_nodes(struct treev_waiter waiter, bool is_one_node, struct treev_nodes *nodes);

/* Raises *hop to the `hop` of shape.h, on rank 0 alone. */
int treev_measure_hop(struct treev_waiter waiter, const struct treev_nodes *nodes, int *hop);

#endif
