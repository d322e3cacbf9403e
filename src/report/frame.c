#include "frame.h"

#include "job/say.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

/* Text from outside stays on its one line: each run of spaces and control characters is one space.
 */
static void print_field(FILE *out, const char *label, const char *text, size_t length)
{
    bool owes_space = true;
    fprintf(out, "  %s:", label);
    for (size_t i = 0; i < length; i++) {
        const bool is_blank = (unsigned char)text[i] <= ' ';
        if (!is_blank)
            fprintf(out, "%s%c", owes_space ? " " : "", text[i]);
        owes_space = is_blank;
    }
    fputc('\n', out);
}

/* The report sends no message, so it knows only what the launcher or an agreement has told. */
static void print_ranks(FILE *out, struct treev_job job)
{
    if (!job.ranks) {
        fputs("  ranks: not known\n", out);
        return;
    }
    if (job.ranks == 1 || job.ranks == job.ranks_on_node)
        job.nodes = 1;
    fprintf(out, "  ranks: %d, ", job.ranks);
    if (job.nodes)
        fprintf(out, "on %d node%s\n", job.nodes, job.nodes > 1 ? "s" : "");
    else if (job.ranks_on_node)
        fprintf(out, "on several nodes, %d on this one\n", job.ranks_on_node);
    else
        fputs("on nodes that were not counted\n", out);
}

static void print(const struct treev_report *report, FILE *out)
{
    fprintf(out, "treev %s report for rank %d\n", PACKAGE_VERSION, report->job.rank);
    print_field(out, "program", program_invocation_name, strlen(program_invocation_name));
    print_ranks(out, report->job);
    print_field(out, "MPI", report->mpi_version, strcspn(report->mpi_version, ",\n"));
    print_field(out, "back end", report->backend, strlen(report->backend));
    fputs("calls\n", out);
    if (report->print_calls)
        report->print_calls(out);
    else if (report->lacks_backend)
        fputs("  all calls were native: treev has no back end for this MPI\n", out);
    else if (!report->ops_of_tools)
        fputs("  this rank made no call to a gather or scatter that reached treev\n", out);
    for (int op = 0; op < TREEV_MPI_OP_COUNT; op++)
        if (report->ops_of_tools >> op & 1)
            fprintf(out, "  another PMPI tool had the calls to %s\n", treev_function_names[op]);
    fputs("settings\n", out);
    treev_print_settings(report->settings, out);
}

/* Makes the name absolute and replaces each %r. The result is to be freed; NULL without memory. */
static char *expand(const struct treev_report *report)
{
    const char *pattern = report->settings->report_file;
    char *path = NULL;
    size_t length = 0;
    FILE *const text = open_memstream(&path, &length);
    if (!text)
        return NULL;
    if (*pattern != '/' && report->directory && *report->directory)
        fprintf(text, "%s/", report->directory);
    for (const char *mark = strstr(pattern, "%r"); mark; mark = strstr(pattern, "%r")) {
        fprintf(text, "%.*s%d", (int)(mark - pattern), pattern, report->job.rank);
        pattern = mark + strlen("%r");
    }
    fputs(pattern, text);
    fclose(text);
    return path;
}

static bool is_file_of(FILE *stream, const char *path)
{
    struct stat open_file, named;
    return fstat(fileno(stream), &open_file) == 0 && stat(path, &named) == 0 &&
           open_file.st_dev == named.st_dev && open_file.st_ino == named.st_ino;
}

static bool starts_with(const char *text, const char *start)
{
    return !strncmp(text, start, strlen(start));
}

static bool write_stream(const struct treev_report *report, FILE *out)
{
    print(report, out);
    return fflush(out) == 0;
}

/* Only an ordinary file of the report's own is written anew. */
static bool write_path(const struct treev_report *report, const char *path)
{
    if (is_file_of(stderr, path))
        return write_stream(report, stderr);
    if (is_file_of(stdout, path))
        return write_stream(report, stdout);
    const bool is_stream = starts_with(path, "/dev/fd/") || starts_with(path, "/proc/");
    FILE *const out = fopen(path, is_stream ? "a" : "w");
    if (!out)
        return false;
    print(report, out);
    return fclose(out) == 0;
}

static void write_file(const struct treev_report *report)
{
    char *const path = expand(report);
    const bool is_written = path && write_path(report, path);
    if (!is_written)
        treev_say("cannot write the report to %.400s: %s", report->settings->report_file,
                  strerror(errno));
    free(path);
}

void treev_deliver_report(const struct treev_report *report)
{
    const struct treev_settings *const settings = report->settings;
    if (settings->report == TREEV_REPORT_OFF)
        return;
    if (settings->report == TREEV_REPORT_FILE) {
        if (report->job.rank == 0 || strstr(settings->report_file, "%r"))
            write_file(report);
    } else if (report->job.rank == 0) {
        print(report, settings->report == TREEV_REPORT_STDOUT ? stdout : stderr);
    }
    /* A treev preloaded into a program that has its own would report again, on no calls. */
    unsetenv("TREEV_REPORT");
}
