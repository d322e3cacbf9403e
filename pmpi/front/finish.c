/* What the front does at exit, when it must not open any library. */
#include "front.h"

#include "report/frame.h"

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

static bool is_mpi_program(void)
{
    int (*const ask)(int *) = treev_find_anywhere("PMPI_Initialized");
    int initialized = 0;
    if (ask)
        ask(&initialized);
    return initialized;
}

static const char *mpi_version(void)
{
    enum { LONGEST_OF_ANY_MPI = 8192 }; /* MPI_MAX_LIBRARY_VERSION_STRING */
    static char version[LONGEST_OF_ANY_MPI];
    int (*const ask)(char *, int *) = treev_find_anywhere("PMPI_Get_library_version");
    int length = 0;
    if (!ask)
        return "not known";
    ask(version, &length);
    return version;
}

/* An MPI program that never called us is still owed its report and warnings. */
static void speak_for_backend(void)
{
    static struct treev_settings settings;
    treev_read_settings(&settings);
    const bool is_off = settings.mode == TREEV_MODE_OFF;
    if ((is_off && !settings.report) || !is_mpi_program())
        return;
    const struct treev_job job = treev_ask_launcher();
    if (job.rank == 0 && !is_off)
        treev_check_settings();
    if (!settings.report)
        return;
    treev_deliver_report(&(struct treev_report){
        .settings = &settings,
        .job = job,
        .mpi_version = mpi_version(),
        .backend = treev_has_sought_backend ? "none fits" : "none was needed",
        .directory = treev_start()->working_directory,
        .ops_of_tools = treev_ops_of_tools,
        .lacks_backend = treev_has_sought_backend});
}

__attribute__((destructor)) static void finish(void)
{
    const struct treev_backend *const backend = treev_backend_in_use();
    if (treev_start()->process != getpid())
        return;
    if (backend)
        backend->interface->write_report(treev_ops_of_tools);
    else if (has_settings() && !treev_is_stray())
        speak_for_backend();
}
