/* treev-run: sets the variables, adds the library to LD_PRELOAD and becomes the program, so that
 * arguments, signals and the exit status need no passing on. */
#include "job/launcher.h"
#include "settings/settings.h"

#include <ctype.h>
#include <errno.h>
#include <libgen.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* As env(1) has them. */
enum { EXIT_OUR_FAULT = 125, EXIT_CANNOT_RUN = 126, EXIT_NOT_FOUND = 127 };

static const char usage[] =
    "Usage: mpiexec -n RANKS treev-run [NAME=value...] [--] PROGRAM [ARGUMENT...]\n"
    "   or: treev-run [NAME=value...] --settings\n"
    "Run an MPI program with treev's MPI_Gatherv, MPI_Scatterv, MPI_Gather, MPI_Scatter,\n"
    "MPI_Allgatherv and MPI_Allgather.\n\n"
    "  --settings  list every setting with its value, default and meaning\n"
    "  --version   print the version\n"
    "  --help      print this text\n\n"
    "Add TREEV_REPORT=1 to see what treev did. See treev-run(1) and treev(7).\n";

/* Beside this program first, so that a build tree or a moved prefix uses its own library. */
static bool find_library(char found[PATH_MAX])
{
    static const char *const places[] = {".libs", "../lib"};
    char self[PATH_MAX], candidate[2 * PATH_MAX];
    const char *const here = realpath("/proc/self/exe", self) ? dirname(self) : NULL;
    for (size_t i = 0; here && i < sizeof places / sizeof *places; i++) {
        snprintf(candidate, sizeof candidate, "%s/%s/%s", here, places[i], FRONT_NAME);
        if (realpath(candidate, found))
            return true;
    }
    return realpath(LIBDIR "/" FRONT_NAME, found) != NULL;
}

/* Sets a variable to two lists joined by a colon. Either may be missing. */
static bool set_list(const char *name, const char *first, const char *second)
{
    const char *const head = first ? first : "";
    const char *const tail = second ? second : "";
    char *list = NULL;
    if (asprintf(&list, "%s=%s%s%s", name, head, *head && *tail ? ":" : "", tail) < 0 ||
        putenv(list) != 0) {
        perror("treev-run");
        return false;
    }
    return true;
}

/* After what is there already, since some tools must come first. gcc's AddressSanitizer insists on
 * that, but needs it only against libraries that wrap libc. */
static bool preload(void)
{
    char library[PATH_MAX];
    if (!find_library(library)) {
        fprintf(stderr, "treev-run: cannot find %s in %s\n", FRONT_NAME, LIBDIR);
        return false;
    }
    if (strpbrk(library, " :")) {
        fprintf(stderr, "treev-run: LD_PRELOAD cannot hold a path with a space or colon: %s\n",
                library);
        return false;
    }
    unsetenv(TREEV_PROLOG_VARIABLE); /* now all ranks have treev */
    return set_list("LD_PRELOAD", getenv("LD_PRELOAD"), library) &&
           set_list("ASAN_OPTIONS", "verify_asan_link_order=0", getenv("ASAN_OPTIONS"));
}

static int run_option(const char *option)
{
    if (!strcmp(option, "--help") || !strcmp(option, "-h")) {
        fputs(usage, stdout);
    } else if (!strcmp(option, "--version")) {
        puts("treev-run " PACKAGE_VERSION);
    } else if (!strcmp(option, "--settings")) {
        struct treev_settings settings;
        treev_read_settings(&settings);
        treev_check_settings();
        treev_explain_settings(&settings, stdout);
    } else {
        fprintf(stderr, "treev-run: unknown option %s; see treev-run --help\n", option);
        return EXIT_OUR_FAULT;
    }
    return fflush(stdout) == 0 ? EXIT_SUCCESS : EXIT_OUR_FAULT;
}

/* As a shell sees it. */
static bool is_assignment(const char *word)
{
    const char *end = word;
    while (isalnum((unsigned char)*end) || *end == '_')
        end++;
    return *end == '=' && end > word && !isdigit((unsigned char)*word);
}

/* Looks along PATH and then in the working directory, as Open MPI's mpiexec does. Returns only if
 * it fails, with the cause. */
static int become(char **command)
{
    char local[PATH_MAX];
    execvp(command[0], command);
    if (errno != ENOENT || strchr(command[0], '/') || !*command[0])
        return errno;
    snprintf(local, sizeof local, "./%s", command[0]);
    execvp(local, command);
    return errno;
}

int main(int argc, char **argv)
{
    int next = 1;
    for (; next < argc && is_assignment(argv[next]); next++)
        putenv(argv[next]);
    if (next < argc && !strcmp(argv[next], "--"))
        next++;
    else if (next < argc && argv[next][0] == '-')
        return run_option(argv[next]);
    if (next == argc) {
        fprintf(stderr, "treev-run: no program given\n%s", usage);
        return EXIT_OUR_FAULT;
    }
    if (!preload())
        return EXIT_OUR_FAULT;
    const int error = become(argv + next);
    fprintf(stderr, "treev-run: cannot run %s: %s\n", argv[next], strerror(error));
    return error == ENOENT ? EXIT_NOT_FOUND : EXIT_CANNOT_RUN;
}
