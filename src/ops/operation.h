/* All that routing knows of an operation. A new one is a file here and a row in op_list.h. */
#ifndef TREEV_OPERATION_H
#define TREEV_OPERATION_H

#include "transport/channel.h"

struct treev_operation {
    treev_inspector *inspect;
    int (*native)(struct treev_call *call);
    /* Leaves its outcome in call->error, or says why all ranks make the native call after all. */
    enum treev_reason (*run)(struct treev_channel *channel, struct treev_call *call);
    int (*reject)(struct treev_call *call); /* raises an invalid call's error, with no message */
};

extern const struct treev_operation treev_gatherv_operation, treev_scatterv_operation,
    treev_gather_operation, treev_scatter_operation, treev_allgatherv_operation,
    treev_allgather_operation, treev_collect_operation;
extern const struct treev_operation *const treev_operations[TREEV_OP_COUNT];

/* The MPI library's own call, in the form that the program used. */
int treev_call_mpi(struct treev_call *call);

/* Runs an inspected call, raises its error and returns that. Sets *reason if it was native. */
int treev_run(struct treev_channel *channel, struct treev_call *call, enum treev_reason *reason);

#endif
