/* Settings are read as people type them. */
#include "settings/settings.h"
#include "../check.h"

#include <fenv.h>
#include <string.h>

static struct treev_settings settings;

/* Returns the number of warnings, each of which must name the variable. */
static int read_with(const char *name, const char *value)
{
    char *text = NULL;
    size_t length = 0;
    int lines = 0;
    FILE *const real_stderr = stderr;
    stderr = open_memstream(&text, &length);
    clearenv();
    setenv(name, value, 1);
    feclearexcept(FE_ALL_EXCEPT);
    treev_read_settings(&settings);
    treev_check_settings();
    fclose(stderr);
    stderr = real_stderr;
    CHECK(!fetestexcept(FE_ALL_EXCEPT));
    for (const char *end = text; (end = strchr(end, '\n')); end++)
        lines++;
    CHECK(!lines || strstr(text, name));
    free(text);
    return lines;
}

#define READS(name, text, field, value)                                                            \
    CHECK(read_with(name, text) == 0 && settings.field == (value))
#define REFUSES(name, text, field, fallback)                                                       \
    CHECK(read_with(name, text) == 1 && settings.field == (fallback))

static void test_words(void)
{
    static const char *const yes[] = {"1", "on", "ON", "True", " yes\r\n"};
    static const char *const no[] = {"0", "off", " Off ", "FALSE", "no"};
    for (int i = 0; i < LENGTH(yes); i++) {
        READS("TREEV_MODE", yes[i], mode, TREEV_MODE_AUTO);
        READS("TREEV_MODE", no[i], mode, TREEV_MODE_OFF);
        READS("TREEV_REPORT", yes[i], report, TREEV_REPORT_STDERR);
        READS("TREEV_REPORT", no[i], report, TREEV_REPORT_OFF);
        READS("TREEV_INLINE_BYTES", no[i], tuning.inline_bytes, 0);
    }
    READS("TREEV_MODE", "Sizes", mode, TREEV_MODE_SIZES);
    READS("TREEV_MODE", "native", mode, TREEV_MODE_OFF);
    READS("TREEV_MODE", "None", mode, TREEV_MODE_OFF);
    READS("TREEV_MODE", "DISABLED", mode, TREEV_MODE_OFF);
    READS("TREEV_REPORT", "None", report, TREEV_REPORT_OFF);
    READS("TREEV_REPORT", "stderr", report, TREEV_REPORT_STDERR);
    READS("TREEV_REPORT", "STDOUT", report, TREEV_REPORT_STDOUT);
    READS("TREEV_MODE", "\tTree ", mode, TREEV_MODE_TREE);
    READS("TREEV_MODE", "  ", mode, TREEV_MODE_AUTO);
    REFUSES("TREEV_MODE", "trees", mode, TREEV_MODE_AUTO);
    READS("TREEV_REPORT", "y", report, TREEV_REPORT_STDERR);
    READS("TREEV_REPORT", "2", report, TREEV_REPORT_STDERR);
    READS("TREEV_REPORT", "Verbose", report, TREEV_REPORT_STDERR);
    READS("TREEV_REPORT", "n", report, TREEV_REPORT_OFF);
    READS("TREEV_REPORT", "./verbose", report, TREEV_REPORT_FILE);
    READS("TREEV_REPORT", " Out %r.txt ", report, TREEV_REPORT_FILE);
    CHECK(!strcmp(settings.report_file, "Out %r.txt"));

    READS("TREEV_OPS", "", ops, TREEV_ALL_OPS | TREEV_SPARE_TOOLS);
    READS("TREEV_OPS", "gatherv,scatterv", ops, 1 << TREEV_GATHERV | 1 << TREEV_SCATTERV);
    READS("TREEV_OPS", "MPI_Allgather allgatherv", ops,
          1 << TREEV_ALLGATHER | 1 << TREEV_ALLGATHERV);
    READS("TREEV_OPS", " Gather , MPI_Scatterv,", ops, 1 << TREEV_GATHER | 1 << TREEV_SCATTERV);
    READS("TREEV_OPS", "ALL", ops, 63);
    READS("TREEV_OPS", "none", ops, 0);
    REFUSES("TREEV_OPS", "gather,bcast", ops, TREEV_ALL_OPS | TREEV_SPARE_TOOLS);
    REFUSES("TREEV_OPS", "collect", ops, TREEV_ALL_OPS | TREEV_SPARE_TOOLS);
    REFUSES("TREEV_OPS", ",", ops, TREEV_ALL_OPS | TREEV_SPARE_TOOLS);
}

static void test_sizes(void)
{
    static const char *const four_k[] = {"4096", "4k", "4KB", "4 KiB", " 4096 B ", "04096", "4.0K"};
    static const char *const bad[] = {"-1",
                                      "k",
                                      "4x",
                                      "4 k b",
                                      "1.5",
                                      "1e3",
                                      "4,096",
                                      "0x10",
                                      "99999999999999999999",
                                      "9999999999999G"};
    for (int i = 0; i < LENGTH(four_k); i++)
        READS("TREEV_MAX_BYTES", four_k[i], tuning.max_bytes, 4096);
    for (int i = 0; i < LENGTH(bad); i++)
        REFUSES("TREEV_MAX_BYTES", bad[i], tuning.max_bytes, TREEV_AUTO);
    READS("TREEV_DIRECT_BYTES", "1M", tuning.direct_bytes, 1 << 20);
    READS("TREEV_DIRECT_BYTES", "1.5 mb", tuning.direct_bytes, 3 << 19);
    READS("TREEV_DIRECT_BYTES", "8g", tuning.direct_bytes, INT64_C(8) << 30);
    READS("TREEV_DIRECT_BYTES", "INF", tuning.direct_bytes, TREEV_INFINITE);
    READS("TREEV_DIRECT_BYTES", "0", tuning.direct_bytes, 0);
    READS("TREEV_MIN_RANKS", "", min_ranks, TREEV_AUTO);
    READS("TREEV_MIN_RANKS", "1k", min_ranks, 1024);
    READS("TREEV_MAX_BYTES", "1.1M", tuning.max_bytes, 1153433);
    READS("TREEV_WARN_SECONDS", "5 s", warn_seconds, 5);
    READS("TREEV_WARN_SECONDS", "never", warn_seconds, 0);
    REFUSES("TREEV_WARN_SECONDS", "-1", warn_seconds, TREEV_AUTO);
    READS("TREEV_RADIX", "2", tuning.radix, 2);
    READS("TREEV_RADIX", "Auto", tuning.radix, TREEV_AUTO);
    REFUSES("TREEV_RADIX", "1", tuning.radix, TREEV_AUTO);
}

static void test_names(void)
{
    char endless[2 * TREEV_PATH_LIMIT] = "";
    memset(endless, 'x', sizeof endless - 1);
    REFUSES("TREEV_REPORT", endless, report, TREEV_REPORT_OFF);
    REFUSES("TREEV_MOD", "off", mode, TREEV_MODE_AUTO);
    REFUSES("TREEV_MODES", "off", mode, TREEV_MODE_AUTO);
    REFUSES("treev_mode", "off", mode, TREEV_MODE_AUTO);
    CHECK(read_with("TREEV_MOD", "") == 0 && read_with("TREEVILLE", "1") == 0);
}

int main(void)
{
    test_words();
    test_sizes();
    test_names();
    return 0;
}
