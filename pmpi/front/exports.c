/* libtreev.so. It links no MPI, so it is harmless in any process and serves any MPI. */
#include "front.h"

/* Undefined names that nothing uses, so the dynamic linker ignores them. They make the static
 * linker take these calls from a static MPI, although we seem to provide them. */
#define PMPI_NAME(number, name, function) "PMPI_" #function ", "
__asm__(".globl " TREEV_MPI_OPS(PMPI_NAME) "PMPI_Comm_idup");

#define PUBLIC __attribute__((visibility("default")))

#define PARAMETERS_3 void *a, void *b, void *c
#define PARAMETERS_4 PARAMETERS_3, void *d
#define PARAMETERS_5 PARAMETERS_4, void *e
#define PARAMETERS_7 PARAMETERS_5, void *f, void *g
#define PARAMETERS_8 PARAMETERS_7, void *h
#define PARAMETERS_9 PARAMETERS_8, void *i
#define PARAMETERS_10 PARAMETERS_9, void *j
#define ARGUMENTS_3 a, b, c
#define ARGUMENTS_4 ARGUMENTS_3, d
#define ARGUMENTS_5 ARGUMENTS_4, e
#define ARGUMENTS_7 ARGUMENTS_5, f, g
#define ARGUMENTS_8 ARGUMENTS_7, h
#define ARGUMENTS_9 ARGUMENTS_8, i
#define ARGUMENTS_10 ARGUMENTS_9, j

/* Defines a function that does `prologue` and forwards. The last arguments fill in its entry. */
#define DEFINE(function, count, prologue, ...)                                                     \
    static struct treev_entry entry_##function = {.arity = count, __VA_ARGS__};                    \
    PUBLIC int function(PARAMETERS_##count);                                                       \
    int function(PARAMETERS_##count)                                                               \
    {                                                                                              \
        __typeof__(function) *const target = entry_##function.target;                              \
        prologue;                                                                                  \
        return target ? target(ARGUMENTS_##count)                                                  \
                      : treev_forward(&entry_##function, __builtin_return_address(0),              \
                                      (void *[TREEV_MOST_ARGUMENTS]){ARGUMENTS_##count});          \
    }
#define EXPORT(function, count, prologue, ...)                                                     \
    DEFINE(function, count, prologue, .name = #function, __VA_ARGS__)

#define VARIANT(function, count, entry_kind, operation, c_name, how)                               \
    EXPORT(function, count, , .kind = (entry_kind), .op = (operation), .stand_in = (how),          \
           .plain = &entry_##c_name)

/* We have no stand-in for these. A version that is not the default hides them from the static
 * linker, which so takes a static MPI's own; the dynamic linker still prefers ours. */
#define LAYERED(function, count, operation, c_name)                                                \
    DEFINE(layered_##function, count, , .name = #function, .kind = TREEV_FORTRAN_CALL,             \
           .op = (operation), .plain = &entry_##c_name)                                            \
    __asm__(".symver layered_" #function ", " #function "@TREEV_RUN_TIME");

#define INTERCEPT(c_name, f_name, operation, count, f_count)                                       \
    EXPORT(c_name, count, , .kind = TREEV_C_CALL, .op = (operation), .last_resort = "P" #c_name)   \
    VARIANT(c_name##_c, count, TREEV_C_CALL, operation, c_name, treev_large_counts)                \
    VARIANT(f_name##_, f_count, TREEV_FORTRAN_CALL, operation, c_name, treev_from_fortran)         \
    VARIANT(f_name##_f08_, f_count, TREEV_FORTRAN_CALL, operation, c_name, treev_from_fortran)     \
    LAYERED(f_name##_f08ts_, f_count, operation, c_name)                                           \
    LAYERED(f_name##_c_f08_, f_count, operation, c_name##_c)                                       \
    LAYERED(f_name##_c_f08ts_, f_count, operation, c_name##_c)

/* With the number of arguments in C and in Fortran. */
INTERCEPT(MPI_Gatherv, mpi_gatherv, TREEV_GATHERV, 9, 10)
INTERCEPT(MPI_Scatterv, mpi_scatterv, TREEV_SCATTERV, 9, 10)
INTERCEPT(MPI_Gather, mpi_gather, TREEV_GATHER, 8, 9)
INTERCEPT(MPI_Scatter, mpi_scatter, TREEV_SCATTER, 8, 9)
INTERCEPT(MPI_Allgatherv, mpi_allgatherv, TREEV_ALLGATHERV, 8, 9)
INTERCEPT(MPI_Allgather, mpi_allgather, TREEV_ALLGATHER, 7, 8)

/* These are only noticed: Open MPI cannot make a communicator while one of them is pending. */
static struct treev_entry entry_MPI_Comm_idup;
#define NOTICE(function, count, from_fortran, ...)                                                 \
    EXPORT(                                                                                        \
        function, count,                                                                           \
        treev_show_idup(&entry_MPI_Comm_idup,                                                      \
                        treev_target_for(&entry_MPI_Comm_idup, __builtin_return_address(0), NULL), \
                        a, from_fortran),                                                          \
        __VA_ARGS__)
#define NOTICE_VARIANT(function, count, from_fortran, how)                                         \
    NOTICE(function, count, from_fortran, .stand_in = (how), .plain = &entry_MPI_Comm_idup)

NOTICE(MPI_Comm_idup, 3, false, .last_resort = "PMPI_Comm_idup")
NOTICE_VARIANT(MPI_Comm_idup_with_info, 4, false, treev_idup_without_info)
NOTICE_VARIANT(mpi_comm_idup_, 4, true, treev_idup_from_fortran)
NOTICE_VARIANT(mpi_comm_idup_f08_, 4, true, treev_idup_from_fortran)
NOTICE_VARIANT(mpi_comm_idup_with_info_, 5, true, treev_idup_from_fortran)
NOTICE_VARIANT(mpi_comm_idup_with_info_f08_, 5, true, treev_idup_from_fortran)

EXPORT(treev_gatherv, 9, , .kind = TREEV_OWN_CALL, .last_resort = "PMPI_Gatherv")
EXPORT(treev_scatterv, 9, , .kind = TREEV_OWN_CALL, .last_resort = "PMPI_Scatterv")
EXPORT(treev_collect, 7, , .kind = TREEV_OWN_CALL)

PUBLIC const char *treev_version(void);
const char *treev_version(void)
{
    return PACKAGE_VERSION;
}
