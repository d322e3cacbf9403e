/* What the user tells treev, in TREEV_ environment variables, and what treev tells the user. The
 * front has this too, so no MPI here. */
#ifndef TREEV_SETTINGS_H
#define TREEV_SETTINGS_H

#include "op_list.h"

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

enum treev_mode { TREEV_MODE_AUTO, TREEV_MODE_TREE, TREEV_MODE_OFF, TREEV_MODE_SIZES };

enum treev_report_to {
    TREEV_REPORT_OFF,
    TREEV_REPORT_STDERR,
    TREEV_REPORT_STDOUT,
    TREEV_REPORT_FILE
};

enum { TREEV_AUTO = -1, TREEV_PATH_LIMIT = 4096 };
#define TREEV_INFINITE INT64_MAX

enum { TREEV_BOARD_BYTES = 4 << 20 }; /* the largest all-gather between nodes */

/* For `ops`. */
enum { TREEV_ALL_OPS = (1 << TREEV_COLLECT) - 1, TREEV_SPARE_TOOLS = 1 << TREEV_OP_COUNT };

/* On what a small call runs, so that the linker puts it on as few pages as it can. */
#define TREEV_HOT __attribute__((hot))
#define TREEV_INLINE __attribute__((always_inline)) static inline

/* The settings that a communicator takes from its rank 0. */
struct treev_tuning {
    int64_t max_bytes, radix, inline_bytes, direct_bytes, shared_bytes;
};

struct treev_settings {
    int64_t mode, ops /* a bit for each */, min_ranks;
    struct treev_tuning tuning;
    int64_t warn_seconds, report;
    char report_file[TREEV_PATH_LIMIT];
};

/* With `warn`, bad values and unknown names are told on standard error. */
void treev_read_settings(struct treev_settings *settings, bool warn);

/* One line a setting; with `explain`, also its default and meaning. */
void treev_print_settings(const struct treev_settings *settings, bool explain, FILE *out);

/* say.c. One line on standard error, after "treev: ". Unlike fprintf to an unbuffered stream, it
 * needs little stack. */
void treev_say(const char *format, ...) __attribute__((format(printf, 1, 2)));

enum treev_topic { TREEV_ON_WAITING, TREEV_ON_LOADING };

/* Whether this rank is to speak, as no other on its host does. It stays the speaker until it closes
 * *lock, which may be -1. */
bool treev_become_speaker(enum treev_topic topic, int *lock);

/* The rank in MPI_COMM_WORLD, as the launcher tells it; 0 without a launcher. */
int treev_launcher_rank(void);

/* report_file.c */
struct treev_report {
    const struct treev_settings *settings;
    int rank;
    const char *directory;          /* for a relative name; may be NULL */
    void (*print_calls)(FILE *out); /* NULL if there were none */
    unsigned ops_of_tools;          /* a bit for each operation that another PMPI tool has had */
    bool lacks_backend;             /* calls were made, and nothing could take them */
};

/* Does what TREEV_REPORT asks of this rank, which may be nothing. */
void treev_deliver_report(const struct treev_report *report);

static inline int64_t treev_min(int64_t a, int64_t b)
{
    return a < b ? a : b;
}

static inline int64_t treev_max(int64_t a, int64_t b)
{
    return a > b ? a : b;
}

static inline int64_t treev_clamp(int64_t value, int64_t least, int64_t most)
{
    return treev_min(treev_max(value, least), most);
}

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
