/* Slurm's task prolog preloads treev in every step of srun. Open MPI's mpiexec starts its daemons
 * on the other hosts that way, but its own host's ranks by itself. So only some ranks would have
 * treev, and would wait for the rest. Those ranks can see how they came by it. */
#include "front.h"

#include "job/launcher.h"

#include <stdlib.h>
#include <string.h>

/* The prolog spells its entry in a way of its own, so any other entry is the user's. */
static bool is_preloaded_by_prolog_alone(void)
{
    const char *const entry = getenv(TREEV_PROLOG_VARIABLE);
    const char *const list = getenv("LD_PRELOAD");
    if (!entry || !list || !strstr(list, entry))
        return false;
    const char *const first = strstr(list, "libtreev.so");
    return first && !strstr(first + 1, "libtreev.so");
}

/* In this callback the list of libraries stands still. */
static int is_needed(struct dl_phdr_info *info, size_t size, void *context)
{
    treev_library **const front = context;
    enum { NO = -1, YES = 1 }; /* either ends the iteration */
    (void)info, (void)size;
    for (treev_library *library = treev_program_of(*front); library; library = library->l_next)
        if (library->l_ld && treev_needs(library, *front))
            return YES;
    return NO;
}

static bool is_linked(void)
{
    treev_library *front = treev_library_of(is_linked);
    return dl_iterate_phdr(is_needed, &front) > 0;
}

bool treev_is_stray(void)
{
    return getenv("OMPI_COMM_WORLD_RANK") && is_preloaded_by_prolog_alone() && !is_linked();
}
