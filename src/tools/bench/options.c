#include "options.h"

#include "loops.h"
#include "problems.h"
#include "settings/settings.h"
#include "simulated.h"

#include <getopt.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { MAX_NUMBER = 100000000 };

static const char usage[] =
    "Usage: mpiexec -n RANKS treev-bench [OPTION...]\n"
    "Time gathers, scatters and all-gathers with and without treev, and verify the data.\n\n"
    "  --ops LIST         gatherv, scatterv, allgatherv, collect (gatherv,scatterv)\n"
    "  --problems LIST    same, random, spikes, decreasing, alternating, two-blocks (all)\n"
    "  --sizes LIST       mean block sizes b, in ints       (1,10,100,1000,10000)\n"
    "  --repetitions N    timed calls                       (75)\n"
    "  --warmup N         untimed calls before them         (10, and until treev has settled)\n"
    "  --loops LIST       time whole loops: stream, lockstep, jitter, straggler, idle-root, "
    "phases\n"
    "                     (then by default the random problem, b = 4 and 5 repetitions)\n"
    "  --steps N          of a loop                         (600)\n"
    "  --work N           microseconds of sleep in a step   (1000)\n"
    "  --csv              comma-separated values, not a table\n"
    "  --routes           with --csv, a last column: the percentage of calls on the tree\n"
    "  --tune             print `export TREEV_...' lines for settings that are faster here\n"
    "  --help, --version\n\n"
    "The exit status is 1 if any data was wrong. See treev-bench(1).\n";

static bool parse_number(const char *text, int least, int *value)
{
    char *end = NULL;
    const long number = strtol(text, &end, 10);
    *value = (int)number;
    return end != text && !*end && number >= least && number <= MAX_NUMBER;
}

static bool parse_sizes(char *list, struct options *options)
{
    options->size_count = 0;
    char *rest = NULL;
    for (char *word = strtok_r(list, ", ", &rest); word; word = strtok_r(NULL, ", ", &rest)) {
        if (options->size_count == MAX_SIZES ||
            !parse_number(word, 1, &options->sizes[options->size_count]))
            return false;
        options->size_count++;
    }
    return options->size_count > 0;
}

static bool parse_names(char *list, const char *const *names, unsigned allowed, unsigned *chosen)
{
    *chosen = 0;
    char *rest = NULL;
    for (char *word = strtok_r(list, ", ", &rest); word; word = strtok_r(NULL, ", ", &rest)) {
        unsigned named = strcasecmp(word, "all") ? 0 : allowed;
        for (int i = 0; allowed >> i; i++)
            named |= strcasecmp(word, names[i]) ? 0 : allowed & 1U << i;
        if (!named)
            return false;
        *chosen |= named;
    }
    return *chosen != 0;
}

static bool apply(int option, char *value, struct options *options)
{
    switch (option) {
    case 'o':
        return parse_names(value, treev_op_names,
                           1U << TREEV_GATHERV | 1U << TREEV_SCATTERV | 1U << TREEV_ALLGATHERV |
                               1U << TREEV_COLLECT,
                           &options->ops);
    case 'p':
        return parse_names(value, problem_names, (1U << PROBLEM_COUNT) - 1, &options->problems);
    case 's':
        return parse_sizes(value, options);
    case 'r':
        return parse_number(value, 1, &options->repetitions);
    case 'w':
        options->awaits_clock = false;
        return parse_number(value, 0, &options->warmup);
    case 'l':
        return parse_names(value, loop_names, (1U << LOOP_COUNT) - 1, &options->loops);
    case 'S':
        return parse_number(value, 1, &options->steps);
    case 'W':
        return parse_number(value, 1, &options->work);
    case 'R':
        options->routes = true;
        return true;
    case 'c':
        options->csv = true;
        return true;
    case 't':
        options->tune = true;
        return true;
    default:
        return false;
    }
}

/* The defaults that depend on what is measured. */
static void complete(struct options *options)
{
    if (!options->problems)
        options->problems = options->loops ? 1U << RANDOM : (1U << PROBLEM_COUNT) - 1;
    if (!options->size_count && options->loops)
        options->sizes[options->size_count++] = 4;
    if (!options->size_count)
        options->size_count = 5;
    if (!options->repetitions && options->loops)
        options->repetitions = is_simulated() ? 1 : 5;
    if (!options->repetitions)
        options->repetitions = 75;
}

static int refuse(bool speaks, const char *what, const char *word)
{
    if (speaks)
        fprintf(stderr, "treev-bench: %s%s; see treev-bench --help\n", what, word);
    return EXIT_USAGE;
}

static int tell(bool speaks, const char *text)
{
    if (speaks)
        fputs(text, stdout);
    return EXIT_SUCCESS;
}

/* Takes an answer of getopt_long, for the option `name` that was typed as `word`. */
static int take(int option, const char *name, const char *word, bool speaks,
                struct options *options)
{
    switch (option) {
    case 'h':
        return tell(speaks, usage);
    case 'v':
        return tell(speaks, "treev-bench " PACKAGE_VERSION "\n");
    case '?':
        return refuse(speaks, "unknown option ", word);
    case ':':
        return refuse(speaks, "no value for ", word);
    default:
        return apply(option, optarg, options) ? KEEP_GOING
                                              : refuse(speaks, "bad value for --", name);
    }
}

int parse_options(int argc, char **argv, bool speaks, struct options *options)
{
    static const struct option known[] = {
        {"ops", required_argument, NULL, 'o'},
        {"problems", required_argument, NULL, 'p'},
        {"sizes", required_argument, NULL, 's'},
        {"repetitions", required_argument, NULL, 'r'},
        {"warmup", required_argument, NULL, 'w'},
        {"csv", no_argument, NULL, 'c'},
        {"tune", no_argument, NULL, 't'},
        {"help", no_argument, NULL, 'h'},
        {"version", no_argument, NULL, 'v'},
        {"loops", required_argument, NULL, 'l'},
        {"steps", required_argument, NULL, 'S'},
        {"work", required_argument, NULL, 'W'},
        {"routes", no_argument, NULL, 'R'},
        /* Abbreviations that the four above would make ambiguous. */
        {"s", required_argument, NULL, 's'},
        {"w", required_argument, NULL, 'w'},
        {"r", required_argument, NULL, 'r'},
        {NULL, 0, NULL, 0}};
    *options = (struct options){.ops = 1U << TREEV_GATHERV | 1U << TREEV_SCATTERV,
                                .sizes = {1, 10, 100, 1000, 10000},
                                .warmup = 10,
                                .awaits_clock = true,
                                .steps = 600,
                                .work = 1000};
    for (;;) {
        int index = 0;
        const int option = getopt_long(argc, argv, ":h", known, &index);
        if (option == -1)
            break;
        const int status = take(option, known[index].name, argv[optind - 1], speaks, options);
        if (status != KEEP_GOING)
            return status;
    }
    complete(options);
    if (options->loops && (options->tune || options->ops == 1U << TREEV_COLLECT))
        return refuse(speaks, "--loops goes with neither --tune nor collect", "");
    return optind < argc ? refuse(speaks, "unexpected argument ", argv[optind]) : KEEP_GOING;
}
