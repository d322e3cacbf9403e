/* A program that never calls MPI_Init. Exits with 77 where there are no sessions. */
#include "support.h"

int main(void)
{
#if MPI_VERSION >= 4
    MPI_Session session = MPI_SESSION_NULL;
    MPI_Group group = MPI_GROUP_NULL;
    MPI_Comm comm = MPI_COMM_NULL;
    MPI_Session_init(MPI_INFO_NULL, MPI_ERRORS_ARE_FATAL, &session);
    MPI_Group_from_session_pset(session, "mpi://WORLD", &group);
    MPI_Comm_create_from_group(group, "treev", MPI_INFO_NULL, MPI_ERRORS_ARE_FATAL, &comm);
    for (int i = 0; i < 10; i++)
        CHECK(exchange(i % 2, comm, i % 3, few_ints, i));
    MPI_Comm_free(&comm);
    MPI_Group_free(&group);
    CHECK(heap.blocks == 0);
    return MPI_Session_finalize(&session);
#else
    return 77;
#endif
}
