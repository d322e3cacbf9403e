/* Lines for the user, on standard error. No MPI here. */
#include "settings.h"

#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

void treev_say(const char *format, ...)
{
    char line[640] = "treev: ";
    size_t length = strlen(line);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(line + length, sizeof line - length, format, arguments);
    va_end(arguments);
    length = strlen(line);
    line[length] = '\n';
    fwrite(line, 1, length + 1, stderr);
}

/* The ranks cannot ask each other. Those of a host have one parent, so they lock its entry in
 * /proc. */
bool treev_become_speaker(enum treev_topic topic, int *lock)
{
    char path[40];
    snprintf(path, sizeof path, "/proc/%ld/%s", (long)getppid(),
             topic == TREEV_ON_WAITING ? "" : "task");
    *lock = open(path, O_RDONLY | O_CLOEXEC);
    if (*lock < 0 || flock(*lock, LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK)
        return true;
    close(*lock);
    *lock = -1;
    return false;
}

/* Slurm's variable comes last, since the ranks of an mpiexec inherit it from the batch script. */
int treev_launcher_rank(void)
{
    static const char *const names[] = {
        "OMPI_COMM_WORLD_RANK", "PMI_RANK",    "PMIX_RANK",   "PMI_ID",
        "PALS_RANKID",          "ALPS_APP_PE", "SLURM_PROCID"};
    for (size_t i = 0; i < sizeof names / sizeof *names; i++) {
        const char *const value = getenv(names[i]);
        if (value && *value)
            return (int)strtol(value, NULL, 10);
    }
    return 0;
}
