/* A program that never calls MPI_Init, with as many sessions one after another as its argument
 * says. A second argument "natively" only tries whether the MPI itself can; "nested" keeps one more
 * session open around them. Exits with 77 where there are no sessions. */
#include "support.h"

#include <string.h>

#ifdef MPI_SESSION_NULL
static MPI_Comm new_comm_of(MPI_Session session, bool reversed)
{
    MPI_Group world = MPI_GROUP_NULL, group = MPI_GROUP_NULL;
    MPI_Comm comm = MPI_COMM_NULL;
    MPI_Group_from_session_pset(session, "mpi://WORLD", &world);
    MPI_Group_incl(world, 3, reversed ? (int[]){2, 1, 0} : (int[]){0, 1, 2}, &group);
    MPI_Comm_create_from_group(group, reversed ? "odd" : "even", MPI_INFO_NULL,
                               MPI_ERRORS_ARE_FATAL, &comm);
    MPI_Group_free(&group);
    MPI_Group_free(&world);
    return comm;
}

/* The second and third leave their communicators unfreed, and later ones may get the handles. */
static void run_session(int number, bool natively)
{
    MPI_Session session = MPI_SESSION_NULL;
    int keyval = MPI_KEYVAL_INVALID;
    MPI_Session_init(MPI_INFO_NULL, MPI_ERRORS_ARE_FATAL, &session);
    MPI_Comm comm = new_comm_of(session, number % 2);
    if (number == 3) { /* and this may get the number of one of treev's */
        MPI_Comm_create_keyval(MPI_COMM_NULL_COPY_FN, MPI_COMM_NULL_DELETE_FN, &keyval, NULL);
        MPI_Comm_set_attr(comm, keyval, &keyval);
    }
    MPI_Barrier(comm);
    for (int i = 0; !natively && i < 10; i++)
        CHECK(exchange(i % 2, comm, i % 3, few_ints, i));
    if (number != 1 && number != 2)
        MPI_Comm_free(&comm);
    if (number == 3)
        MPI_Comm_free_keyval(&keyval);
    CHECK(number || heap.blocks == 0);
    CHECK(MPI_Session_finalize(&session) == MPI_SUCCESS);
}
#endif

int main(int argc, char **argv)
{
    CHECK(argc > 1 && argv[1]);
#ifdef MPI_SESSION_NULL
    const char *how = argc > 2 ? argv[2] : "";
    MPI_Session outer = MPI_SESSION_NULL;
    if (!strcmp(how, "nested"))
        MPI_Session_init(MPI_INFO_NULL, MPI_ERRORS_ARE_FATAL, &outer);
    for (int number = 0; number < strtol(argv[1], NULL, 10); number++)
        run_session(number, !strcmp(how, "natively"));
    CHECK(outer == MPI_SESSION_NULL || MPI_Session_finalize(&outer) == MPI_SUCCESS);
    return 0;
#else
    return 77;
#endif
}
