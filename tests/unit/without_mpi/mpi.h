/* As much of MPI's header as the node's stage needs to be compiled without an MPI. */
#ifndef TESTS_MPI_H
#define TESTS_MPI_H

typedef int MPI_Comm, MPI_Datatype, MPI_Errhandler, MPI_Group, MPI_Request, MPI_Status;
typedef long MPI_Aint, MPI_Count;
enum { MPI_SUCCESS, MPI_ERR_OTHER };
enum { MPI_DATATYPE_NULL };
#define MPI_IN_PLACE ((void *)1)

#endif
