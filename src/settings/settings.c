#include "settings.h"

#include "job/say.h"
#include "values.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#define PREFIX "TREEV_"
#define YES "1|on|true|yes|y|t|enable|enabled"
#define NO "0|off|false|no|n|f|disable|disabled"
#define INFINITE "inf|infinity|unlimited"
#define SIZE "a size such as 4096, 4k or 1 MiB"
#define FIELD(name) offsetof(struct treev_settings, name)

/* Words that stand for a value, the one to print first. A list ends with an empty entry. */
struct words {
    const char *spellings;
    int64_t value;
};

struct setting {
    const char *name;
    size_t field;
    const char *fallback;
    struct words words[5];
    bool (*parse)(const char *text, int64_t *value); /* for what is none of the words */
    const char *accepts, *meaning;
};

static const struct setting table[] = {
    {.name = PREFIX "MODE",
     .field = FIELD(mode),
     .fallback = "auto",
     .words = {{"auto|" YES, TREEV_MODE_AUTO},
               {"sizes", TREEV_MODE_SIZES},
               {"tree", TREEV_MODE_TREE},
               {"off|native|none|" NO, TREEV_MODE_OFF}},
     .accepts = "auto, sizes, tree or off",
     .meaning = "auto: treev's route on one node, and between nodes where it is timed to be "
                "faster; sizes: the thresholds alone decide; tree: treev's route wherever it can; "
                "off: always the native call"},
    {.name = PREFIX "OPS",
     .field = FIELD(ops),
     .fallback = "auto",
     .words = {{"auto", TREEV_ALL_OPS | TREEV_SPARE_TOOLS},
               {"all", TREEV_ALL_OPS},
               {"none|" NO, 0}},
     .parse = treev_parse_ops,
     .accepts = "a list of gatherv, scatterv, gather, scatter, allgatherv and allgather, or all, "
                "auto or none",
     .meaning = "the operations taken over; auto is all that no other PMPI tool wraps"},
    {.name = PREFIX "MIN_RANKS",
     .field = FIELD(min_ranks),
     .fallback = "auto",
     .words = {{"auto", TREEV_AUTO}},
     .parse = treev_parse_size,
     .accepts = "a number, or auto",
     .meaning = "with fewer ranks, or fewer non-empty blocks, use the native call; auto is 2 ranks "
                "with shared memory, and 8 without"},
    {.name = PREFIX "MAX_BYTES",
     .field = FIELD(tuning.max_bytes),
     .fallback = "auto",
     .words = {{"auto", TREEV_AUTO}, {INFINITE, TREEV_INFINITE}},
     .parse = treev_parse_size,
     .accepts = SIZE ", inf or auto",
     .meaning = "with a larger mean non-empty block, use the native call; auto is no limit on one "
                "node, and otherwise grows with the ranks"},
    {.name = PREFIX "RADIX",
     .field = FIELD(tuning.radix),
     .fallback = "auto",
     .words = {{"auto", TREEV_AUTO}},
     .parse = treev_parse_radix,
     .accepts = "a number from 2, or auto",
     .meaning = "how many groups of ranks merge at each level of the tree (64 at most); auto fits "
                "the tree to the nodes and the network, and any number switches shared memory off"},
    {.name = PREFIX "INLINE_BYTES",
     .field = FIELD(tuning.inline_bytes),
     .fallback = "8000",
     .words = {{NO "|never", 0}, {INFINITE, TREEV_INFINITE}},
     .parse = treev_parse_size,
     .accepts = SIZE ", or 0 for never",
     .meaning = "on the tree, up to this much data travels in one message with its sizes (1 MiB at "
                "most)"},
    {.name = PREFIX "DIRECT_BYTES",
     .field = FIELD(tuning.direct_bytes),
     .fallback = "32768",
     .words = {{INFINITE "|never|off|false|no", TREEV_INFINITE}},
     .parse = treev_parse_size,
     .accepts = SIZE ", or inf for never",
     .meaning = "on the tree, a block or subtree above this many bytes goes straight to or from "
                "the root"},
    {.name = PREFIX "SHARED_BYTES",
     .field = FIELD(tuning.shared_bytes),
     .fallback = "auto",
     .words = {{"auto", TREEV_AUTO}, {NO "|never|none", 0}, {INFINITE, TREEV_INFINITE}},
     .parse = treev_parse_size,
     .accepts = SIZE ", auto, or 0 for never",
     .meaning = "the largest block that passes through shared memory, above which blocks are "
                "messages; with auto, large blocks on one node take a single copy, and on several "
                "nodes it is 8192 for gathers and scatters"},
    {.name = PREFIX "WARN_SECONDS",
     .field = FIELD(warn_seconds),
     .fallback = "auto",
     .words = {{"auto", TREEV_AUTO}, {NO "|never|none|" INFINITE, 0}},
     .parse = treev_parse_seconds,
     .accepts = "a whole number of seconds, auto, or 0 for never",
     .meaning = "after waiting this long for other ranks, say what for; auto is 20 the first time "
                "that a communicator's ranks meet, and 600 after that"},
    {.name = PREFIX "REPORT",
     .field = FIELD(report),
     .fallback = "off",
     .words = {{"off|none|" NO, TREEV_REPORT_OFF},
               {YES "|stderr|verbose|v|debug|all|full", TREEV_REPORT_STDERR},
               {"stdout", TREEV_REPORT_STDOUT}},
     .parse = treev_parse_report,
     .accepts = "stderr or 1, stdout, none or 0, or a file name",
     .meaning = "say at exit what was done, and why; with %r in the file name every rank does"},
};
static const struct setting *const table_end = table + TREEV_LENGTH(table);

/* A variable's value without the spaces around it, and empty if it is not set. False if that is too
 * long. */
static bool get_text(const char *name, char text[TREEV_PATH_LIMIT])
{
    const char *const value = getenv(name);
    const char *start = value ? value : "";
    while (isspace((unsigned char)*start))
        start++;
    int length = (int)strlen(start);
    while (length && isspace((unsigned char)start[length - 1]))
        length--;
    return snprintf(text, TREEV_PATH_LIMIT, "%.*s", length, start) < TREEV_PATH_LIMIT;
}

static bool parse(const struct setting *setting, const char *text, int64_t *value)
{
    for (const struct words *words = setting->words; words->spellings; words++)
        if (treev_is_one_of(text, strlen(text), words->spellings)) {
            *value = words->value;
            return true;
        }
    return setting->parse && setting->parse(text, value);
}

/* False if the user has given no value, or a bad one. Leaves what was given in `text`. */
static bool read_given(const struct setting *setting, char text[TREEV_PATH_LIMIT], int64_t *value)
{
    const bool fits = get_text(setting->name, text);
    return fits && *text && parse(setting, text, value);
}

void treev_read_settings(struct treev_settings *settings)
{
    char text[TREEV_PATH_LIMIT];
    for (const struct setting *setting = table; setting < table_end; setting++) {
        int64_t *const value = (int64_t *)((char *)settings + setting->field);
        if (!read_given(setting, text, value))
            parse(setting, setting->fallback, value);
    }
    get_text(PREFIX "REPORT", settings->report_file);
}

static void check_values(void)
{
    char text[TREEV_PATH_LIMIT];
    for (const struct setting *setting = table; setting < table_end; setting++) {
        int64_t value = 0;
        const bool is_good = read_given(setting, text, &value);
        if (!is_good && *text)
            treev_say("ignoring %s=%.60s: it accepts %s; using %s", setting->name, text,
                      setting->accepts, setting->fallback);
    }
}

/* `entry` is NAME=value. */
static bool is_misspelt(const char *entry)
{
    const size_t length = strcspn(entry, "=");
    if (strncasecmp(entry, PREFIX, strlen(PREFIX)) != 0 || !strcmp(entry + length, "="))
        return false;
    for (const struct setting *setting = table; setting < table_end; setting++)
        if (strlen(setting->name) == length && !strncmp(entry, setting->name, length))
            return false;
    return true;
}

static void check_names(void)
{
    char names[256] = "";
    for (const struct setting *setting = table; setting < table_end; setting++)
        snprintf(names + strlen(names), sizeof names - strlen(names), " %s", setting->name);
    for (char **entry = environ; entry && *entry; entry++)
        if (is_misspelt(*entry))
            treev_say("ignoring unknown variable %.*s; the settings are%s",
                      (int)strcspn(*entry, "="), *entry, names);
}

void treev_check_settings(void)
{
    check_values();
    check_names();
}

static void print_ops(const struct treev_settings *settings, FILE *out)
{
    const char *separator = "";
    for (int op = 0; op < TREEV_MPI_OP_COUNT; op++)
        if (treev_is_named(settings, op)) {
            fprintf(out, "%s%s", separator, treev_op_names[op]);
            separator = ",";
        }
}

static void print_setting(const struct treev_settings *settings, const struct setting *setting,
                          FILE *out)
{
    const int64_t value = *(const int64_t *)((const char *)settings + setting->field);
    const struct words *words = setting->words;
    while (words->spellings && words->value != value)
        words++;
    fprintf(out, "%s=", setting->name);
    if (words->spellings)
        fprintf(out, "%.*s", (int)strcspn(words->spellings, "|"), words->spellings);
    else if (setting->field == FIELD(report))
        fputs(settings->report_file, out);
    else if (setting->field == FIELD(ops))
        print_ops(settings, out);
    else
        fprintf(out, "%" PRId64, value);
    fputc('\n', out);
}

void treev_print_settings(const struct treev_settings *settings, FILE *out)
{
    for (const struct setting *setting = table; setting < table_end; setting++) {
        fputs("  ", out);
        print_setting(settings, setting, out);
    }
}

void treev_explain_settings(const struct treev_settings *settings, FILE *out)
{
    for (const struct setting *setting = table; setting < table_end; setting++) {
        print_setting(settings, setting, out);
        fprintf(out, "    %s\n    default: %s; accepts %s\n", setting->meaning, setting->fallback,
                setting->accepts);
    }
}
