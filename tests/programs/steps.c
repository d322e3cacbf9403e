/* The steps of an MPI program, for a host to call. With -DEARLY the constructor makes the first. */
#include "ranks.h"

#include <stdlib.h>

int start(void)
{
    return MPI_Init(NULL, NULL);
}

int gather(void)
{
    return gather_ranks(MPI_COMM_WORLD);
}

int finish(void)
{
    return MPI_Finalize();
}

#ifdef EARLY
__attribute__((constructor)) static void before_main(void)
{
    if (start() || gather())
        abort();
}
#endif
