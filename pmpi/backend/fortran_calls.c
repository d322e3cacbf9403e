/* Open MPI's Fortran bindings call PMPI_ directly, so its back end has Fortran entry points.
 * MPICH's bindings call the C functions and need none. An mpi_f08 handle is a structure of one
 * integer and its error argument is optional, so one function serves all three bindings. */
#include "common/libraries.h"

#include <mpi.h>
#include <stdatomic.h>

#ifdef OPEN_MPI

/* NOLINTNEXTLINE(misc-redundant-expression): not with 8-byte Fortran integers */
_Static_assert(sizeof(MPI_Fint) == sizeof(int), "arrays of counts are passed on as they are");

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
    return address == common_block(&bottom, "mpi_fortran_bottom_", &mpi_fortran_bottom_)
               ? MPI_BOTTOM
               : address;
}

static void answer(MPI_Fint *ierror, int error)
{
    if (ierror)
        *ierror = error;
}

typedef void irregular_fn(void *, MPI_Fint *, MPI_Fint *, void *, void *, MPI_Fint *, MPI_Fint *,
                          MPI_Fint *, MPI_Fint *, MPI_Fint *);
typedef void regular_fn(void *, MPI_Fint *, MPI_Fint *, void *, MPI_Fint *, MPI_Fint *, MPI_Fint *,
                        MPI_Fint *, MPI_Fint *);
irregular_fn mpi_gatherv_, mpi_gatherv_f08_ __attribute__((alias("mpi_gatherv_")));
irregular_fn mpi_scatterv_, mpi_scatterv_f08_ __attribute__((alias("mpi_scatterv_")));
regular_fn mpi_gather_, mpi_gather_f08_ __attribute__((alias("mpi_gather_")));
regular_fn mpi_scatter_, mpi_scatter_f08_ __attribute__((alias("mpi_scatter_")));

void mpi_gatherv_(void *sendbuf, MPI_Fint *sendcount, MPI_Fint *sendtype, void *recvbuf,
                  void *recvcounts, MPI_Fint *displs, MPI_Fint *recvtype, MPI_Fint *root,
                  MPI_Fint *comm, MPI_Fint *ierror)
{
    answer(ierror,
           MPI_Gatherv(buffer(sendbuf), *sendcount, PMPI_Type_f2c(*sendtype), buffer(recvbuf),
                       recvcounts, displs, PMPI_Type_f2c(*recvtype), *root, PMPI_Comm_f2c(*comm)));
}

void mpi_scatterv_(void *sendbuf, MPI_Fint *sendcounts, MPI_Fint *displs, void *sendtype,
                   void *recvbuf, MPI_Fint *recvcount, MPI_Fint *recvtype, MPI_Fint *root,
                   MPI_Fint *comm, MPI_Fint *ierror)
{
    answer(ierror, MPI_Scatterv(buffer(sendbuf), sendcounts, displs,
                                PMPI_Type_f2c(*(MPI_Fint *)sendtype), buffer(recvbuf), *recvcount,
                                PMPI_Type_f2c(*recvtype), *root, PMPI_Comm_f2c(*comm)));
}

void mpi_gather_(void *sendbuf, MPI_Fint *sendcount, MPI_Fint *sendtype, void *recvbuf,
                 MPI_Fint *recvcount, MPI_Fint *recvtype, MPI_Fint *root, MPI_Fint *comm,
                 MPI_Fint *ierror)
{
    answer(ierror,
           MPI_Gather(buffer(sendbuf), *sendcount, PMPI_Type_f2c(*sendtype), buffer(recvbuf),
                      *recvcount, PMPI_Type_f2c(*recvtype), *root, PMPI_Comm_f2c(*comm)));
}

void mpi_scatter_(void *sendbuf, MPI_Fint *sendcount, MPI_Fint *sendtype, void *recvbuf,
                  MPI_Fint *recvcount, MPI_Fint *recvtype, MPI_Fint *root, MPI_Fint *comm,
                  MPI_Fint *ierror)
{
    answer(ierror,
           MPI_Scatter(buffer(sendbuf), *sendcount, PMPI_Type_f2c(*sendtype), buffer(recvbuf),
                       *recvcount, PMPI_Type_f2c(*recvtype), *root, PMPI_Comm_f2c(*comm)));
}

#endif
