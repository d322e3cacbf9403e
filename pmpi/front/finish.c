/* What the front does at exit, when it must not open any library. */
#include "front.h"

#include <string.h>
#include <strings.h>
#include <unistd.h>

static bool has_settings(void)
{
    for (char **entry = environ; entry && *entry; entry++)
        if (!strncasecmp(*entry, "TREEV_", strlen("TREEV_")))
            return true;
    return false;
}

/* An MPI program that never called us is still owed its report and warnings. */
static void speak_for_backend(void)
{
    static struct treev_settings settings;
    int (*const ask)(int *) = treev_find_anywhere("PMPI_Initialized");
    const int rank = treev_launcher_rank();
    int initialized = 0;
    treev_read_settings(&settings, false);
    const bool off = settings.mode == TREEV_MODE_OFF;
    if (ask && (!off || settings.report))
        ask(&initialized);
    if (!initialized)
        return;
    treev_read_settings(&settings, rank == 0 && !off);
    treev_deliver_report(&(struct treev_report){&settings, rank, treev_start()->working_directory,
                                                NULL, treev_ops_of_tools,
                                                treev_has_sought_backend});
}

__attribute__((destructor)) static void finish(void)
{
    const struct treev_backend *const backend = treev_backend_in_use();
    if (treev_start()->process != getpid())
        return;
    if (backend)
        backend->interface->write_report(treev_ops_of_tools);
    else if (has_settings())
        speak_for_backend();
}
