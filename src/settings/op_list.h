/* The operations, one to a row. src/ops/ has the rest of each. No MPI here. */
#ifndef TREEV_OP_LIST_H
#define TREEV_OP_LIST_H

/* The columns: its number; its name in TREEV_OPS and the report; the function that programs call.
 */
#define TREEV_OP_LIST(ROW)                                                                         \
    ROW(TREEV_GATHERV, gatherv, MPI_Gatherv)                                                       \
    ROW(TREEV_SCATTERV, scatterv, MPI_Scatterv)                                                    \
    ROW(TREEV_GATHER, gather, MPI_Gather)                                                          \
    ROW(TREEV_SCATTER, scatter, MPI_Scatter)                                                       \
    ROW(TREEV_COLLECT, collect, treev_collect) /* no MPI call, so TREEV_OPS ends before it */

#define TREEV_OP_NUMBER(number, name, function) number,
enum treev_op { TREEV_OP_LIST(TREEV_OP_NUMBER) TREEV_OP_COUNT };

extern const char *const treev_op_names[TREEV_OP_COUNT];
extern const char *const treev_function_names[TREEV_OP_COUNT];

#endif
