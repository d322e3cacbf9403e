/* What the user tells treev, in TREEV_ environment variables. */
#ifndef TREEV_SETTINGS_H
#define TREEV_SETTINGS_H

#include "base/arithmetic.h"
#include "base/operations.h"

#include <stdio.h>

enum treev_mode { TREEV_MODE_AUTO, TREEV_MODE_TREE, TREEV_MODE_OFF, TREEV_MODE_SIZES };

enum treev_report_to {
    TREEV_REPORT_OFF,
    TREEV_REPORT_STDERR,
    TREEV_REPORT_STDOUT,
    TREEV_REPORT_FILE
};

/* The value of a number that the user has left to treev. */
enum { TREEV_AUTO = -1 };

enum { TREEV_PATH_LIMIT = 4096 };

/* TREEV_OPS is a set, with a bit for each operation, and one more for `auto`. */
enum { TREEV_ALL_OPS = (1 << TREEV_MPI_OP_COUNT) - 1, TREEV_SPARE_TOOLS = 1 << TREEV_OP_COUNT };

/* The settings that a communicator takes from its rank 0. */
struct treev_tuning {
    int64_t max_bytes, radix, inline_bytes, direct_bytes, shared_bytes;
};

struct treev_settings {
    int64_t mode, ops, min_ranks;
    struct treev_tuning tuning;
    int64_t warn_seconds, report;
    char report_file[TREEV_PATH_LIMIT];
};

/* A bad value counts as none. */
void treev_read_settings(struct treev_settings *settings);

/* Tells of bad values and unknown names, on standard error. */
void treev_check_settings(void);

/* One line for each setting. The second adds its meaning and default. */
void treev_print_settings(const struct treev_settings *settings, FILE *out);
void treev_explain_settings(const struct treev_settings *settings, FILE *out);

static inline bool treev_is_named(const struct treev_settings *settings, enum treev_op op)
{
    return settings->ops >> op & 1;
}

/* For a call that would reach another PMPI tool next. That may give the program other communicators
 * than the MPI's, so by default the call is the tool's. */
static inline bool treev_is_named_over_tool(const struct treev_settings *settings, enum treev_op op)
{
    return treev_is_named(settings, op) && !(settings->ops & TREEV_SPARE_TOOLS);
}

#endif
