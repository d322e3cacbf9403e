#include "report.h"

#include "data/process.h"
#include "ops/operation.h"
#include "settings/report_file.h"

#include <inttypes.h>
#include <pthread.h>

static const char *const reasons[TREEV_ROUTE_COUNT] = {
    [TREEV_ON_TREE] = "",
    [TREEV_SWITCHED_OFF] = "  TREEV_MODE is off",
    [TREEV_NOT_NAMED] = "  not in TREEV_OPS",
    [TREEV_FEW_RANKS] = "  fewer ranks than TREEV_MIN_RANKS, or one",
    [TREEV_INTERCOMM] = "  intercommunicator",
    [TREEV_FEW_BLOCKS] = "  fewer non-empty blocks than TREEV_MIN_RANKS",
    [TREEV_LARGE_BLOCKS] = "  mean block above TREEV_MAX_BYTES",
    [TREEV_TOO_EARLY] = "  too few calls so far to repay the set-up",
    [TREEV_OUT_OF_STEP] = "  the ranks drift apart, and a tree would make them wait",
    [TREEV_ON_TRIAL] = "  timed for comparison with the tree",
    [TREEV_NATIVE_FASTER] = "  the tree was timed, and was not clearly faster",
    [TREEV_NO_STATE] = "  failed: no memory at all",
    [TREEV_NO_RESOURCES] = "  no memory or private communicator to spare",
    [TREEV_IDUP] = "  the program uses MPI_Comm_idup, so Open MPI may hang making a communicator",
    [TREEV_RANKS_DIFFER] = "  the ranks differ in treev's version or settings",
    [TREEV_BAD_ARGUMENTS] = "  invalid arguments"};

static const char *const stagings[TREEV_STAGING_COUNT] = {
    [TREEV_STAGED] = "used",
    [TREEV_STAGE_SWITCHED_OFF] = "not used: TREEV_SHARED_BYTES is 0, or TREEV_RADIX is set",
    [TREEV_STAGE_SIMULATED] = "not used: this is a simulation",
    [TREEV_STAGE_NEEDLESS] = "not used: no two ranks are on one node",
    [TREEV_STAGE_NOT_SHARED] = "not used: some ranks share a host name but no memory",
    [TREEV_STAGE_NO_SPACE] = "not used: some node has no System V shared memory to spare",
    [TREEV_STAGE_TOO_MANY] = "not used: some rank has it on too many communicators"};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct tally {
    int64_t calls, bytes, nanoseconds, net;
} tallies[TREEV_OP_COUNT][TREEV_ROUTE_COUNT], overheads[TREEV_AGREEING + 1];
static atomic_int communicators[TREEV_STAGING_COUNT];
static bool any_call, any_tuning;
static struct treev_tuning agreed_tuning;

/* The call has succeeded, so its arguments are safe to look at. */
static int64_t bytes_of(struct treev_call *call)
{
    int inter = 0;
    if (call->inspected)
        return call->load.bytes;
    PMPI_Comm_test_inter(call->comm, &inter);
    if (inter && call->root == MPI_PROC_NULL)
        return 0;
    if (inter) {
        PMPI_Comm_remote_size(call->comm, &call->ranks);
        call->rank = MPI_ROOT;
        if (call->root == MPI_ROOT)
            call->own.base = MPI_IN_PLACE;
    } else {
        PMPI_Comm_size(call->comm, &call->ranks);
        PMPI_Comm_rank(call->comm, &call->rank);
    }
    treev_operations[call->op]->inspect(call, &(struct treev_type){.plain = false});
    return call->load.bytes;
}

void treev_note_call(struct treev_call *call, enum treev_route route, int error,
                     int64_t nanoseconds, int64_t net)
{
    const int64_t bytes = error == MPI_SUCCESS ? bytes_of(call) : 0;
    struct tally *const tally = &tallies[call->op][route];
    pthread_mutex_lock(&lock);
    any_call = true;
    tally->calls++;
    tally->bytes += bytes;
    tally->nanoseconds += nanoseconds;
    tally->net += net;
    pthread_mutex_unlock(&lock);
}

void treev_note_overhead(enum treev_overhead kind, int64_t nanoseconds)
{
    pthread_mutex_lock(&lock);
    overheads[kind].calls++;
    overheads[kind].nanoseconds += nanoseconds;
    pthread_mutex_unlock(&lock);
}

void treev_note_staging(enum treev_staging staging)
{
    communicators[staging]++;
}

void treev_note_tuning(struct treev_tuning tuning)
{
    pthread_mutex_lock(&lock);
    any_tuning = true;
    agreed_tuning = tuning;
    pthread_mutex_unlock(&lock);
}

static void print_time(FILE *out, const char *before, int64_t nanoseconds, const char *after)
{
    fprintf(out, "%s%" PRId64 ".%" PRId64 " us%s", before, nanoseconds / 1000,
            nanoseconds / 100 % 10, after);
}

static struct tally sum_of(int op, int first_route, int last_route)
{
    struct tally sum = {.calls = 0};
    for (int route = first_route; route <= last_route; route++) {
        sum.calls += tallies[op][route].calls;
        sum.net += tallies[op][route].net;
    }
    return sum;
}

static void print_gain(FILE *out)
{
    fputs("did it help?\n", out);
    for (int op = 0; op < TREEV_OP_COUNT; op++) {
        const struct tally tree = tallies[op][TREEV_ON_TREE];
        /* Those that the clock sent there are the most like the tree's. */
        struct tally native = sum_of(op, TREEV_TOO_EARLY, TREEV_NATIVE_FASTER);
        if (!native.calls)
            native = sum_of(op, TREEV_ON_TREE + 1, TREEV_ROUTE_COUNT - 1);
        if (!tree.calls || !native.calls)
            continue;
        fprintf(out, "  a mean %s took", treev_function_names[op]);
        print_time(out, " ", tree.net / tree.calls, " on the tree");
        print_time(out, " and ", native.net / native.calls, " natively\n");
    }
    for (int kind = TREEV_SETTING_UP; kind <= TREEV_AGREEING; kind++) {
        fprintf(out, "  %s: %" PRId64, kind == TREEV_AGREEING ? "agreements" : "set-ups",
                overheads[kind].calls);
        print_time(out, ", which took ", overheads[kind].nanoseconds, " in all\n");
    }
    for (int staging = 0; staging < TREEV_STAGING_COUNT; staging++)
        if (communicators[staging])
            fprintf(out, "  shared memory on %d communicator%s: %s\n", communicators[staging],
                    communicators[staging] > 1 ? "s" : "", stagings[staging]);
}

static void print_calls(FILE *out)
{
    fprintf(out, "  %-9s %-6s %10s %14s %12s  %s\n", "operation", "route", "calls", "bytes",
            "seconds", "why");
    for (int op = 0; op < TREEV_OP_COUNT; op++)
        for (int route = 0; route < TREEV_ROUTE_COUNT; route++) {
            const struct tally tally = tallies[op][route];
            const int64_t micros = tally.nanoseconds / 1000; /* %f would follow the locale */
            if (tally.calls)
                fprintf(out,
                        "  %-9s %-6s %10" PRId64 " %14" PRId64 " %5" PRId64 ".%06" PRId64 "%s\n",
                        treev_op_names[op], route == TREEV_ON_TREE ? "tree" : "native", tally.calls,
                        tally.bytes, micros / 1000000, micros % 1000000, reasons[route]);
        }
    if (any_tuning)
        print_gain(out);
}

void treev_write_report(void)
{
    int is_mpi_program = atomic_load(&treev_process.loaded);
#ifndef SMPI_H /* SimGrid has no rank left to ask */
    if (!is_mpi_program)
        PMPI_Initialized(&is_mpi_program);
#endif
    if (!is_mpi_program)
        return;
    static struct treev_settings settings;
    settings = *treev_settings();
    if (any_tuning)
        settings.tuning = agreed_tuning;
    treev_deliver_report(&(struct treev_report){&settings, treev_process.world_rank,
                                                treev_process.first_directory,
                                                any_call ? print_calls : NULL});
}
