#include "settings.h"

#include <ctype.h>
#include <inttypes.h>
#include <stddef.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#define PREFIX "TREEV_"
#define YES "1|on|true|yes"
#define NO "0|off|false|no"
#define SIZE "a size such as 4096, 4k or 1 MiB"
#define FIELD(name) offsetof(struct treev_settings, name)

#define OP_NAME(number, name, ...) #name,
#define FUNCTION_NAME(number, name, function) "MPI_" #function,
const char *const treev_op_names[TREEV_OP_COUNT] = {TREEV_MPI_OPS(OP_NAME) "collect"};
const char *const treev_function_names[TREEV_OP_COUNT] = {
    TREEV_MPI_OPS(FUNCTION_NAME) "treev_collect"};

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

static bool is_one_of(const char *text, size_t length, const char *spellings)
{
    for (;; spellings++) {
        const size_t word = strcspn(spellings, "|");
        if (word == length && !strncasecmp(text, spellings, length))
            return true;
        spellings += word;
        if (!*spellings)
            return false;
    }
}

/* By hand, because strtod would follow the program's locale and raise floating-point flags. */
static bool parse_size(const char *text, int64_t *value)
{
    static const char *const units[] = {"|b|byte|bytes", "k|kb|kib", "m|mb|mib", "g|gb|gib"};
    static const char digits[] = "0123456789";
    const char *const point = text + strspn(text, digits);
    const size_t decimals = *point == '.' ? strspn(point + 1, digits) : 0;
    const char *unit = point + (*point == '.') + decimals;
    int64_t whole = 0, fraction = 0;
    size_t power = 0;
    unit += strspn(unit, " \t");
    while (!is_one_of(unit, strlen(unit), units[power]))
        if (++power == sizeof units / sizeof *units)
            return false;
    const int64_t factor = INT64_C(1) << 10 * power;
    for (const char *digit = text; digit < point; digit++)
        if (__builtin_mul_overflow(whole, 10, &whole) ||
            __builtin_add_overflow(whole, (*digit - '0') * factor, &whole))
            return false;
    for (size_t i = decimals; i > 0; i--)
        fraction = (fraction + (point[i] - '0') * factor) / 10;
    *value = whole + fraction;
    return point > text && (power || !decimals);
}

static bool parse_seconds(const char *text, int64_t *value)
{
    char *end = NULL;
    *value = strtoll(text, &end, 10);
    end += strspn(end, " \t");
    return isdigit((unsigned char)*text) && is_one_of(end, strlen(end), "|s|sec|second|seconds");
}

static bool parse_radix(const char *text, int64_t *value)
{
    return parse_size(text, value) && *value >= 2;
}

static bool parse_ops(const char *text, int64_t *value)
{
    static const char separators[] = ", \t";
    *value = 0;
    while (*(text += strspn(text, separators))) {
        if (!strncasecmp(text, "mpi_", 4))
            text += 4;
        const size_t length = strcspn(text, separators);
        int op = 0;
        while (op < TREEV_COLLECT && !is_one_of(text, length, treev_op_names[op]))
            op++;
        if (op == TREEV_COLLECT)
            return false;
        *value |= 1 << op;
        text += length;
    }
    return *value != 0;
}

static bool parse_file(const char *text, int64_t *value)
{
    (void)text;
    *value = TREEV_REPORT_FILE;
    return true;
}

static const struct setting table[] = {
    {PREFIX "MODE",
     FIELD(mode),
     "auto",
     {{"auto|" YES, TREEV_MODE_AUTO},
      {"sizes", TREEV_MODE_SIZES},
      {"tree", TREEV_MODE_TREE},
      {"off|native|none|disabled|" NO, TREEV_MODE_OFF}},
     NULL,
     "auto, sizes, tree or off",
     "auto: treev's route on one node, and between nodes where it is timed to be faster; sizes: "
     "the thresholds alone decide; tree: always treev's route; off: always the native call"},
    {PREFIX "OPS",
     FIELD(ops),
     "auto",
     {{"auto", TREEV_ALL_OPS | TREEV_SPARE_TOOLS}, {"all", TREEV_ALL_OPS}, {"none|" NO, 0}},
     parse_ops,
     "a list of gatherv, scatterv, gather, scatter, allgatherv and allgather, or all, auto or none",
     "the operations taken over; auto is all that no other PMPI tool wraps"},
    {PREFIX "MIN_RANKS",
     FIELD(min_ranks),
     "auto",
     {{"auto", TREEV_AUTO}},
     parse_size,
     "a number, or auto",
     "with fewer ranks, or fewer non-empty blocks, use the native call; auto is 2 ranks with "
     "shared memory, and 32 without"},
    {PREFIX "MAX_BYTES",
     FIELD(tuning.max_bytes),
     "auto",
     {{"auto", TREEV_AUTO}, {"inf|infinity|unlimited", TREEV_INFINITE}},
     parse_size,
     SIZE ", inf or auto",
     "with a larger mean non-empty block, use the native call; auto is no limit on one node, and "
     "otherwise grows with the ranks"},
    {PREFIX "RADIX",
     FIELD(tuning.radix),
     "auto",
     {{"auto", TREEV_AUTO}},
     parse_radix,
     "a number from 2, or auto",
     "how many groups of ranks merge at each level of the tree (64 at most); auto fits the tree to "
     "the nodes and the network, and any number switches shared memory off"},
    {PREFIX "INLINE_BYTES",
     FIELD(tuning.inline_bytes),
     "8000",
     {{NO "|never", 0}, {"inf|infinity|unlimited", TREEV_INFINITE}},
     parse_size,
     SIZE ", or 0 for never",
     "on the tree, up to this much data travels in one message with its sizes (1 MiB at most)"},
    {PREFIX "DIRECT_BYTES",
     FIELD(tuning.direct_bytes),
     "32768",
     {{"inf|infinity|unlimited|never|off|false|no", TREEV_INFINITE}},
     parse_size,
     SIZE ", or inf for never",
     "on the tree, a block or subtree above this many bytes goes straight to or from the root"},
    {PREFIX "SHARED_BYTES",
     FIELD(tuning.shared_bytes),
     "auto",
     {{"auto", TREEV_AUTO}, {NO "|never|none", 0}, {"inf|infinity|unlimited", TREEV_INFINITE}},
     parse_size,
     SIZE ", auto, or 0 for never",
     "the largest block that passes through shared memory; on one node auto limits only "
     "scatters to many ranks, and on several it is 8192 for gathers and scatters"},
    {PREFIX "WARN_SECONDS",
     FIELD(warn_seconds),
     "20",
     {{NO "|never|none|inf|infinity|unlimited", 0}},
     parse_seconds,
     "a whole number of seconds, or 0 for never",
     "after waiting this long for other ranks, say what for"},
    /* Last, since each value is trimmed into the place that keeps this one. */
    {PREFIX "REPORT",
     FIELD(report),
     "off",
     {{"off|none|" NO, TREEV_REPORT_OFF},
      {YES "|stderr", TREEV_REPORT_STDERR},
      {"stdout", TREEV_REPORT_STDOUT}},
     parse_file,
     "stderr or 1, stdout, none or 0, or a file name",
     "say at exit what was done, and why; with %r in the file name every rank does"},
};
static const struct setting *const table_end = table + sizeof table / sizeof *table;

static bool parse(const struct setting *setting, const char *text, int64_t *value)
{
    for (const struct words *words = setting->words; words->spellings; words++)
        if (is_one_of(text, strlen(text), words->spellings)) {
            *value = words->value;
            return true;
        }
    return setting->parse && setting->parse(text, value);
}

/* False if the text does not fit. */
static bool trim(const char *text, char trimmed[TREEV_PATH_LIMIT])
{
    while (isspace((unsigned char)*text))
        text++;
    int length = (int)strlen(text);
    while (length && isspace((unsigned char)text[length - 1]))
        length--;
    return snprintf(trimmed, TREEV_PATH_LIMIT, "%.*s", length, text) < TREEV_PATH_LIMIT;
}

static void warn_of_unknown_names(void)
{
    char names[256] = "";
    for (const struct setting *setting = table; setting < table_end; setting++)
        snprintf(names + strlen(names), sizeof names - strlen(names), " %s", setting->name);
    for (char **entry = environ; entry && *entry; entry++) {
        const size_t length = strcspn(*entry, "=");
        bool fine =
            strncasecmp(*entry, PREFIX, strlen(PREFIX)) != 0 || !strcmp(*entry + length, "=");
        for (const struct setting *setting = table; setting < table_end; setting++)
            fine |= strlen(setting->name) == length && !strncmp(*entry, setting->name, length);
        if (!fine)
            treev_say("ignoring unknown variable %.*s; the settings are%s", (int)length, *entry,
                      names);
    }
}

void treev_read_settings(struct treev_settings *settings, bool warn)
{
    for (const struct setting *setting = table; setting < table_end; setting++) {
        int64_t *const value = (int64_t *)((char *)settings + setting->field);
        const char *const given = getenv(setting->name);
        char *const text = settings->report_file;
        const bool fits = trim(given ? given : "", text);
        if (!fits || !*text || !parse(setting, text, value)) {
            parse(setting, setting->fallback, value);
            if (*text && warn)
                treev_say("ignoring %s=%.60s: it accepts %s; using %s", setting->name, text,
                          setting->accepts, setting->fallback);
        }
    }
    if (warn)
        warn_of_unknown_names();
}

static void print_value(const struct treev_settings *settings, const struct setting *setting,
                        FILE *out)
{
    const int64_t value = *(const int64_t *)((const char *)settings + setting->field);
    const struct words *words = setting->words;
    while (words->spellings && words->value != value)
        words++;
    if (words->spellings) {
        fprintf(out, "%.*s", (int)strcspn(words->spellings, "|"), words->spellings);
    } else if (setting->parse == parse_file) {
        fputs(settings->report_file, out);
    } else if (setting->parse == parse_ops) {
        for (int op = 0; op < TREEV_COLLECT; op++)
            if (value >> op & 1)
                fprintf(out, "%s%s", treev_op_names[op], value >> op > 1 ? "," : "");
    } else {
        fprintf(out, "%" PRId64, value);
    }
}

void treev_print_settings(const struct treev_settings *settings, bool explain, FILE *out)
{
    for (const struct setting *setting = table; setting < table_end; setting++) {
        fprintf(out, "%s%s=", explain ? "" : "  ", setting->name);
        print_value(settings, setting, out);
        if (explain)
            fprintf(out, "\n    %s\n    default: %s; accepts %s", setting->meaning,
                    setting->fallback, setting->accepts);
        fputc('\n', out);
    }
}
