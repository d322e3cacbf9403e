/* All that routing knows of an operation. A new one is a file here and a row in op_list.h. */
#ifndef TREEV_OPERATION_H
#define TREEV_OPERATION_H

#include "transport/exchange.h"

struct treev_operation {
    treev_inspector *inspect;
    int (*native)(struct treev_call *call);
    void (*on_tree)(struct treev_exchange *exchange); /* leaves its outcome in exchange->error */
    int (*reject)(
        struct treev_call *call); /* raises the error of an invalid call, with no message */
    enum treev_weighing weighing;
    bool scatters;
    bool may_choose_root;
};

#define TREEV_DECLARE_OPERATION(number, name, function)                                            \
    extern const struct treev_operation treev_##name##_operation;
TREEV_OP_LIST(TREEV_DECLARE_OPERATION)
extern const struct treev_operation *const treev_operations[TREEV_OP_COUNT];

/* Runs an inspected call, raises its error and returns that. */
int treev_run_on_tree(struct treev_channel *channel, struct treev_call *call);

/* The MPI library's own call, in the form that the program used. What is narrowed came from an int.
 */
#ifdef HAVE_PMPI_GATHERV_C
#define TREEV_NATIVE(call, name, ...)                                                              \
    ((call)->own.wide ? PMPI_##name##_c(__VA_ARGS__) : PMPI_##name(__VA_ARGS__))
#else
#define TREEV_NATIVE(call, name, ...) PMPI_##name(__VA_ARGS__)
#endif

#endif
