#include "progress.h"

#include "process/process.h"

#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static bool is_terminal_of(long process)
{
    char path[64], target[64] = "";
    snprintf(path, sizeof path, "/proc/%ld/fd/2", process);
    return readlink(path, target, sizeof target - 1) > 0 &&
           (strstr(target, "/dev/pts/") || strstr(target, "/dev/tty"));
}

/* 0 unless the process is MPICH's proxy, which stands between a rank and mpiexec. */
static long launcher_behind(long process)
{
    char path[64], status[128] = "";
    snprintf(path, sizeof path, "/proc/%ld/stat", process);
    FILE *const file = fopen(path, "r");
    if (!file)
        return 0;
    const char *const name = fgets(status, sizeof status, file) ? strstr(status, "_proxy) ") : NULL;
    fclose(file);
    return name ? strtol(name + strlen("_proxy) R "), NULL, 10) : 0;
}

/* A launcher gives its ranks pipes, and passes on what they write. */
static bool is_watched(void)
{
    return treev_process.job.rank == 0 &&
           (isatty(STDERR_FILENO) || is_terminal_of(launcher_behind(getppid())) ||
            (getenv("OMPI_COMM_WORLD_RANK") && is_terminal_of(getppid())));
}

void show_progress(const char *format, ...)
{
    char text[128];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments); /* NOLINT(*valist*): a false alarm */
    va_end(arguments);
    /* The cursor goes back, so that a result which overtakes the clearing starts its own line. */
    if (is_watched())
        fprintf(stderr, "\033[K%s\r", text);
}

void clear_progress(void)
{
    show_progress("%s", "");
}
