/* Open MPI's Fortran bindings call PMPI_ directly, so its back end has Fortran entry points.
 * MPICH's bindings call the C functions and need none. An mpi_f08 handle is a structure of one
 * integer and its error argument is optional, so one function serves all three bindings. */
#include "common/libraries.h"
#include "parameters.h"

#include <stdatomic.h>

#if defined(OPEN_MPI) && !defined(WIDE_FORTRAN_INTEGERS) /* those are for layered_calls.c */

/* The common blocks whose addresses mean MPI_IN_PLACE and MPI_BOTTOM. */
extern int mpi_fortran_in_place_ __attribute__((weak));
extern int mpi_fortran_bottom_ __attribute__((weak));

/* Code that is opened with RTLD_LOCAL has blocks of its own, and Open MPI's binding knows which. */
static void *common_block(_Atomic(void *) *known, const char *name, void *global)
{
    if (!*known) {
        treev_library *const binding = treev_library_of(treev_find_anywhere("pmpi_gatherv_"));
        void **const slot = binding ? treev_slot_for(binding, name) : NULL;
        *known = slot ? *slot : global;
    }
    return *known;
}

static void *buffer(void *address)
{
    static _Atomic(void *) in_place, bottom;
    if (address &&
        address == common_block(&in_place, "mpi_fortran_in_place_", &mpi_fortran_in_place_))
        return MPI_IN_PLACE;
    if (address == common_block(&bottom, "mpi_fortran_bottom_", &mpi_fortran_bottom_))
        return MPI_BOTTOM;
    return address;
}

/* NOLINTNEXTLINE(bugprone-macro-parentheses): it declares the name */
#define ADDRESS(kind, name) void *name,
#define CONVERTED(kind, name) FROM_##kind(name),
#define FROM_in buffer
#define FROM_out buffer
#define FROM_count(address) (*(MPI_Fint *)(address))
#define FROM_root FROM_count
#define FROM_counts(address) address
#define FROM_displs(address) address
#define FROM_type(address) PMPI_Type_f2c(FROM_count(address))

#define SIGNATURE(routine, name)                                                                   \
    __attribute__((weak)) void routine(TREEV_ARGUMENTS_##name(ADDRESS) const MPI_Fint *comm,       \
                                       MPI_Fint *ierror)
#define ROUTINES(number, name, function)                                                           \
    SIGNATURE(mpi_##name##_, name);                                                                \
    SIGNATURE(mpi_##name##_f08_, name) __attribute__((alias("mpi_" #name "_")));                   \
    SIGNATURE(mpi_##name##_, name)                                                                 \
    {                                                                                              \
        const int error = MPI_##function(TREEV_ARGUMENTS_##name(CONVERTED) PMPI_Comm_f2c(*comm));  \
        if (ierror)                                                                                \
            *ierror = error;                                                                       \
    }
TREEV_MPI_OPS(ROUTINES)

#endif
