/* The operations and their arguments. Every entry point and native call is made from this table,
 * and src/ops/ has the rest of each. No MPI here. */
#ifndef TREEV_OP_LIST_H
#define TREEV_OP_LIST_H

/* The columns: its number; its name in TREEV_OPS and the report; its C function, after MPI_; how
 * many arguments that has, and how many in Fortran. */
#define TREEV_MPI_OPS(ROW)                                                                         \
    ROW(TREEV_GATHERV, gatherv, Gatherv, 9, 10)                                                    \
    ROW(TREEV_SCATTERV, scatterv, Scatterv, 9, 10)                                                 \
    ROW(TREEV_GATHER, gather, Gather, 8, 9)                                                        \
    ROW(TREEV_SCATTER, scatter, Scatter, 8, 9)                                                     \
    ROW(TREEV_ALLGATHERV, allgatherv, Allgatherv, 8, 9)                                            \
    ROW(TREEV_ALLGATHER, allgather, Allgather, 7, 8)

/* The arguments before the communicator, as A(kind, name). The names start with `own` for a rank's
 * one block, and with `all` for the buffer with a block for each rank. */
#define TREEV_OWN_BLOCK(A, way) A(way, own_base) A(count, own_count) A(type, own_type)
#define TREEV_EQUAL_BLOCKS(A, way) A(way, all_base) A(count, all_count) A(type, all_type)
#define TREEV_ANY_BLOCKS(A, way)                                                                   \
    A(way, all_base) A(counts, all_counts) A(displs, all_displs) A(type, all_type)

#define TREEV_ARGUMENTS_allgatherv(A) TREEV_OWN_BLOCK(A, in) TREEV_ANY_BLOCKS(A, out)
#define TREEV_ARGUMENTS_allgather(A) TREEV_OWN_BLOCK(A, in) TREEV_EQUAL_BLOCKS(A, out)
#define TREEV_ARGUMENTS_gatherv(A) TREEV_ARGUMENTS_allgatherv(A) A(root, root)
#define TREEV_ARGUMENTS_gather(A) TREEV_ARGUMENTS_allgather(A) A(root, root)
#define TREEV_ARGUMENTS_scatterv(A) TREEV_ANY_BLOCKS(A, in) TREEV_OWN_BLOCK(A, out) A(root, root)
#define TREEV_ARGUMENTS_scatter(A) TREEV_EQUAL_BLOCKS(A, in) TREEV_OWN_BLOCK(A, out) A(root, root)

#define TREEV_OP_NUMBER(number, ...) number,
enum treev_op { TREEV_MPI_OPS(TREEV_OP_NUMBER) TREEV_COLLECT /* no MPI call */, TREEV_OP_COUNT };

extern const char *const treev_op_names[TREEV_OP_COUNT];
extern const char *const treev_function_names[TREEV_OP_COUNT];

enum treev_flow { TREEV_TO_ROOT, TREEV_FROM_ROOT, TREEV_TO_ALL };

static inline enum treev_flow treev_flow_of(enum treev_op op)
{
    if (op == TREEV_SCATTERV || op == TREEV_SCATTER)
        return TREEV_FROM_ROOT;
    return op == TREEV_ALLGATHERV || op == TREEV_ALLGATHER ? TREEV_TO_ALL : TREEV_TO_ROOT;
}

#endif
