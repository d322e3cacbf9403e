/* What treev finds out about the machine, once for each communicator. Both are collective. */
#ifndef TREEV_TOPOLOGY_H
#define TREEV_TOPOLOGY_H

#include "tree/nodes.h"

#include <mpi.h>

void treev_find_nodes(MPI_Comm comm, int ranks, struct treev_nodes *nodes);

/* The `hop` of shape.h, the same on all ranks. */
int treev_measure_hop(MPI_Comm comm, int tag, const struct treev_nodes *nodes);

#endif
