#include "operations.h"

#define OP_NAME(number, name, function) #name,
const char *const treev_op_names[TREEV_OP_COUNT] = {TREEV_MPI_OPS(OP_NAME) "collect"};

#define FUNCTION_NAME(number, name, function) "MPI_" #function,
const char *const treev_function_names[TREEV_OP_COUNT] = {
    TREEV_MPI_OPS(FUNCTION_NAME) "treev_collect"};
