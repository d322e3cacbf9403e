/* The frame of the report, and where it goes. No MPI here, so the front can write one by itself. */
#include "settings.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

static void print(const struct treev_report *report, FILE *out)
{
    fprintf(out, "treev %s report for rank %d\n", PACKAGE_VERSION, report->rank);
    if (report->print_calls)
        report->print_calls(out);
    else if (report->lacks_backend)
        fputs("  all calls were native: treev has no back end for this MPI\n", out);
    else if (!report->ops_of_tools)
        fputs("  this rank made no call to a gather or scatter that reached treev\n", out);
    for (int op = 0; op < TREEV_COLLECT; op++)
        if (report->ops_of_tools >> op & 1)
            fprintf(out, "  another PMPI tool had the calls to %s\n", treev_function_names[op]);
    fputs("settings\n", out);
    treev_print_settings(report->settings, false, out);
}

/* Makes the name absolute and replaces each %r. False if the result is too long. */
static bool expand(const struct treev_report *report, char path[TREEV_PATH_LIMIT])
{
    const char *const directory = report->directory, *pattern = report->settings->report_file;
    size_t length = 0;
    if (*pattern != '/' && directory && *directory)
        length = (size_t)snprintf(path, TREEV_PATH_LIMIT, "%s/", directory);
    for (const char *mark; length < TREEV_PATH_LIMIT && (mark = strstr(pattern, "%r"));
         pattern = mark + 2)
        length += (size_t)snprintf(path + length, TREEV_PATH_LIMIT - length, "%.*s%d",
                                   (int)(mark - pattern), pattern, report->rank);
    if (length + strlen(pattern) >= TREEV_PATH_LIMIT) {
        errno = ENAMETOOLONG;
        return false;
    }
    memcpy(path + length, pattern, strlen(pattern) + 1);
    return true;
}

static bool is_file_of(FILE *stream, const char *path)
{
    struct stat open_file, named;
    return fstat(fileno(stream), &open_file) == 0 && stat(path, &named) == 0 &&
           open_file.st_dev == named.st_dev && open_file.st_ino == named.st_ino;
}

/* Only an ordinary file of the report's own is written anew. */
static FILE *open_report(const char *path)
{
    if (is_file_of(stderr, path) || is_file_of(stdout, path))
        return is_file_of(stderr, path) ? stderr : stdout;
    const bool is_stream = !strncmp(path, "/dev/fd/", 8) || !strncmp(path, "/proc/", 6);
    return fopen(path, is_stream ? "a" : "w");
}

static void write_file(const struct treev_report *report)
{
    static char path[TREEV_PATH_LIMIT];
    FILE *const out = expand(report, path) ? open_report(path) : NULL;
    if (out)
        print(report, out);
    if (!out || (out == stderr || out == stdout ? fflush(out) : fclose(out)) != 0)
        treev_say("cannot write the report to %.400s: %s", report->settings->report_file,
                  strerror(errno));
}

void treev_deliver_report(const struct treev_report *report)
{
    const struct treev_settings *const settings = report->settings;
    if (settings->report == TREEV_REPORT_FILE) {
        if (report->rank == 0 || strstr(settings->report_file, "%r"))
            write_file(report);
    } else if (settings->report && report->rank == 0) {
        print(report, settings->report == TREEV_REPORT_STDOUT ? stdout : stderr);
    }
    /* A treev preloaded into a program that has its own would report again, on no calls. */
    if (settings->report)
        unsetenv("TREEV_REPORT");
}
