/* Ranks that were spawned or connected need not have treev, so they must not be greeted. */
#ifndef TREEV_MEMBERSHIP_H
#define TREEV_MEMBERSHIP_H

#include "rule/reason.h"

#include <mpi.h>

/* Gives a reason to stay native unless all of a communicator's ranks are in MPI_COMM_WORLD. It
 * sends nothing, gives the same answer on all ranks, and takes time linear in the world's size at
 * most. */
enum treev_reason treev_check_membership(MPI_Comm comm, int ranks);

#endif
