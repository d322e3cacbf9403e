/* Turns the argument lists of base/operations.h into C. */
#ifndef TREEV_PARAMETERS_H
#define TREEV_PARAMETERS_H

#include "base/operations.h"

#include <mpi.h>

#define TREEV_TYPE_in(count, displ) const void *
#define TREEV_TYPE_out(count, displ) void *
#define TREEV_TYPE_count(count, displ) count
#define TREEV_TYPE_counts(count, displ) const count *
#define TREEV_TYPE_displs(count, displ) const displ *
#define TREEV_TYPE_type(count, displ) MPI_Datatype
#define TREEV_TYPE_root(count, displ) int

/* The suffix is that of the function's name: none, or _c for large counts. */
/* NOLINTBEGIN(bugprone-macro-parentheses): these declare the name */
#define TREEV_PARAMETER(kind, name) TREEV_TYPE_##kind(int, int) name,
#define TREEV_PARAMETER_c(kind, name) TREEV_TYPE_##kind(MPI_Count, MPI_Aint) name,
/* NOLINTEND(bugprone-macro-parentheses) */
#define TREEV_PARAMETERS(op, suffix) TREEV_ARGUMENTS_##op(TREEV_PARAMETER##suffix) MPI_Comm comm

#define TREEV_NAME(kind, name) name,
#define TREEV_NAMES(op) TREEV_ARGUMENTS_##op(TREEV_NAME) comm

/* For libtreev.a, which comes before any shared tool: the function that is to have the call, or
 * NULL. */
void *treev_find_tool(const char *name, enum treev_op op);

#endif
