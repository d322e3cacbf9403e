/* The operations that treev takes, and their arguments. */
#ifndef TREEV_OPERATIONS_H
#define TREEV_OPERATIONS_H

#include <stdbool.h>

/* The columns: its number; its name in TREEV_OPS and the report; its C function, after MPI_. */
#define TREEV_MPI_OPS(ROW)                                                                         \
    ROW(TREEV_GATHERV, gatherv, Gatherv)                                                           \
    ROW(TREEV_SCATTERV, scatterv, Scatterv)                                                        \
    ROW(TREEV_GATHER, gather, Gather)                                                              \
    ROW(TREEV_SCATTER, scatter, Scatter)                                                           \
    ROW(TREEV_ALLGATHERV, allgatherv, Allgatherv)                                                  \
    ROW(TREEV_ALLGATHER, allgather, Allgather)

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

/* MPI's operations, and then treev_collect. */
#define TREEV_OP_NUMBER(number, ...) number,
enum treev_op { TREEV_MPI_OPS(TREEV_OP_NUMBER) TREEV_COLLECT };
enum { TREEV_MPI_OP_COUNT = TREEV_COLLECT, TREEV_OP_COUNT = TREEV_COLLECT + 1 };

extern const char *const treev_op_names[TREEV_OP_COUNT];
extern const char *const treev_function_names[TREEV_OP_COUNT];

static inline bool treev_is_scatter(enum treev_op op)
{
    return op == TREEV_SCATTERV || op == TREEV_SCATTER;
}

static inline bool treev_is_allgather(enum treev_op op)
{
    return op == TREEV_ALLGATHERV || op == TREEV_ALLGATHER;
}

/* Whether it has a count and a displacement for each rank. */
static inline bool treev_has_counts(enum treev_op op)
{
    return op == TREEV_GATHERV || op == TREEV_SCATTERV || op == TREEV_ALLGATHERV;
}

#endif
