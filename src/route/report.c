#include "report.h"

#include "data/process.h"
#include "ops/operation.h"
#include "settings/report_file.h"

#include <inttypes.h>
#include <pthread.h>

static const char *const reasons[TREEV_REASON_COUNT] = {
    [TREEV_NO_REASON] = "",
    [TREEV_SWITCHED_OFF] = "  TREEV_MODE is off",
    [TREEV_NOT_NAMED] = "  not in TREEV_OPS",
    [TREEV_FEW_RANKS] = "  fewer ranks than TREEV_MIN_RANKS, or one",
    [TREEV_INTERCOMM] = "  intercommunicator",
    [TREEV_OTHER_WORLD] = "  some ranks were spawned or connected, and may not have treev",
    [TREEV_GPU] = "  a GPU driver is loaded, and MPI_Pack may not reach its memory",
    [TREEV_FEW_BLOCKS] = "  fewer non-empty blocks than TREEV_MIN_RANKS",
    [TREEV_LARGE_BLOCKS] = "  mean block above TREEV_MAX_BYTES",
    [TREEV_LARGE_TOTAL] = "  more than 4 MiB in all",
    [TREEV_NOT_SHARED] = "  the communicator has no shared memory",
    [TREEV_IRREGULAR] = "  irregular counts or types on some rank, which are left to the MPI",
    [TREEV_TOO_EARLY] = "  too few calls so far to repay the set-up",
    [TREEV_OUT_OF_STEP] = "  the ranks drift apart, and a tree would make them wait",
    [TREEV_ON_TRIAL] = "  timed for comparison with the tree",
    [TREEV_NATIVE_FASTER] = "  the tree was timed, and was not clearly faster",
    [TREEV_NO_RESOURCES] = "  no memory or private communicator to spare",
    [TREEV_IDUP] = "  the program uses MPI_Comm_idup, so Open MPI may hang making a communicator",
    [TREEV_RANKS_DIFFER] = "  the ranks differ in treev's version or settings",
    [TREEV_BAD_ARGUMENTS] = "  invalid arguments"};

static const char *const sharings[TREEV_SHARING_COUNT] = {
    [TREEV_SHARED] = "used",
    [TREEV_SHARING_OFF] = "not used: TREEV_SHARED_BYTES is 0, or TREEV_RADIX is set",
    [TREEV_SHARING_SIMULATED] = "not used: this is a simulation",
    [TREEV_SHARING_NEEDLESS] = "not used: no two ranks are on one node",
    [TREEV_SHARING_APART] = "not used: some ranks share a host name but no memory",
    [TREEV_SHARING_NO_SPACE] =
        "not used: some node has no System V shared memory or address space to spare"};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct tally {
    int64_t calls, bytes, nanoseconds, net;
} tallies[TREEV_OP_COUNT][TREEV_REASON_COUNT], set_ups, agreements;
static int communicators[TREEV_SHARING_COUNT];
static struct treev_saving saved;

/* By operation, route and the bits of the size. What a call takes beyond the quickest of its kind
 * is put down to waiting for other ranks. */
static struct kind {
    int64_t calls, quickest;
} kinds[TREEV_OP_COUNT][2][64];

static bool any_call, any_tuning;
static struct treev_tuning agreed_tuning;

/* The call has succeeded, so its arguments are safe to look at. MPICH 5 also claims success after
 * a handler has returned. */
static int64_t bytes_of(struct treev_call *call)
{
    int inter = 0;
    if (call->inspected)
        return call->load.bytes;
    PMPI_Comm_test_inter(call->comm, &inter);
    const bool to_all = treev_flow_of(call->op) == TREEV_TO_ALL;
    if (inter && !to_all && call->root == MPI_PROC_NULL)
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
    if (to_all)
        call->root = call->rank;
    treev_operations[call->op]->inspect(call, &(struct treev_type){.plain = false});
    return call->load.bytes;
}

void treev_note_call(struct treev_call *call, enum treev_reason reason, int error,
                     int64_t nanoseconds, int64_t net, struct treev_ledger *ledger)
{
    const int64_t bytes =
        error == MPI_SUCCESS && reason != TREEV_BAD_ARGUMENTS ? bytes_of(call) : 0;
    struct tally *const tally = &tallies[call->op][reason];
    pthread_mutex_lock(&lock);
    any_call = true;
    tally->calls++;
    tally->bytes += bytes;
    tally->nanoseconds += nanoseconds;
    tally->net += net;
    struct kind *const kind = &kinds[call->op][!reason][63 - __builtin_clzll((uint64_t)bytes | 1)];
    kind->quickest = kind->calls++ ? treev_min(kind->quickest, net) : net;
    if (ledger) {
        ledger->calls_since += !reason;
        treev_book_saving(ledger, &saved);
    }
    pthread_mutex_unlock(&lock);
}

void treev_note_agreement(int64_t nanoseconds)
{
    pthread_mutex_lock(&lock);
    agreements.calls++;
    agreements.nanoseconds += nanoseconds;
    pthread_mutex_unlock(&lock);
}

void treev_note_set_up(int64_t nanoseconds, const struct treev_channel *channel)
{
    pthread_mutex_lock(&lock);
    set_ups.calls++;
    set_ups.nanoseconds += nanoseconds;
    if (channel)
        communicators[channel->sharing]++;
    pthread_mutex_unlock(&lock);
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

/* %f would follow the locale. */
static void print_seconds(FILE *out, const char *before, int width, int64_t nanoseconds,
                          const char *after)
{
    fprintf(out, "%s%s%*" PRId64 ".%06" PRId64 "%s", before, nanoseconds < 0 ? "-" : "", width,
            imaxabs(nanoseconds) / 1000000000, imaxabs(nanoseconds) / 1000 % 1000000, after);
}

static struct tally sum_of(int op, int first_reason, int last_reason)
{
    struct tally sum = {.calls = 0};
    for (int reason = first_reason; reason <= last_reason; reason++) {
        sum.calls += tallies[op][reason].calls;
        sum.nanoseconds += tallies[op][reason].nanoseconds;
        sum.net += tallies[op][reason].net;
    }
    return sum;
}

static void print_saving(FILE *out)
{
    const bool is_clocked = treev_process.settings.mode == TREEV_MODE_AUTO;
    int64_t untimed = 0;
    for (int op = is_clocked ? TREEV_COLLECT : 0; op < TREEV_OP_COUNT; op++)
        untimed += tallies[op][TREEV_NO_REASON].calls;
    if (untimed) {
        fputs("  cannot tell: calls took the tree without being timed against native ones\n", out);
        return;
    }
    if (!is_clocked)
        saved = (struct treev_saving){-agreements.nanoseconds, -agreements.nanoseconds, 0};
    const int sign = saved.likely > 0 ? 1 : -1;
    fputs(sign > 0 ? "  treev saved" : "  treev cost", out);
    print_seconds(out, " this rank about ", 1, sign * saved.likely, " s, all overheads counted");
    print_seconds(out, ": between ", 1, sign > 0 ? saved.least : -saved.most, " and ");
    print_seconds(out, "", 1, sign > 0 ? saved.most : -saved.least, " s\n");
    if (saved.least < 0 && saved.most > 0)
        fputs("  cannot tell whether that is a gain or a loss: the steps' times vary too much\n",
              out);
}

static void print_share(FILE *out)
{
    enum { NEGLIGIBLE = 50 }; /* one part in so many of the run */
    int64_t in_calls = 0, moving = 0, drifting = 0;
    for (int op = 0; op < TREEV_OP_COUNT; op++) {
        in_calls += sum_of(op, 0, TREEV_REASON_COUNT - 1).nanoseconds;
        drifting += tallies[op][TREEV_OUT_OF_STEP].nanoseconds;
        for (int i = 0; i < 2 * 64; i++)
            moving += kinds[op][i / 64][i % 64].calls * kinds[op][i / 64][i % 64].quickest;
    }
    const int64_t run = treev_max(treev_nanoseconds() - treev_process.start_time, 1);
    print_seconds(out, "  these calls took ", 1, in_calls, " s");
    print_seconds(out, " of the rank's ", 1, run, " s");
    fprintf(out, " (%" PRId64 "%%), which includes its start-up\n",
            (100 * in_calls + run / 2) / run);
    print_seconds(out, "  up to ", 1, in_calls - moving,
                  " s of that was waiting for other ranks\n");
    if (saved.least < run / NEGLIGIBLE && in_calls < run / NEGLIGIBLE)
        fputs(
            "  treev has nothing to offer this program: it spends too little time in these calls\n",
            out);
    else if (saved.least < run / NEGLIGIBLE && 2 * drifting > in_calls)
        fputs("  treev has nothing to offer this program: its calls wait for slow ranks\n", out);
}

static void print_gain(FILE *out)
{
    fputs("did it help?\n", out);
    print_saving(out);
    if (TREEV_CAN_SHARE) /* a simulation's clock has stopped */
        print_share(out);
    for (int op = 0; op < TREEV_OP_COUNT; op++) {
        const struct tally tree = tallies[op][TREEV_NO_REASON];
        /* Those that the clock sent there are the most like the tree's. */
        struct tally native = sum_of(op, TREEV_TOO_EARLY, TREEV_NATIVE_FASTER);
        if (!native.calls)
            native = sum_of(op, TREEV_NO_REASON + 1, TREEV_REASON_COUNT - 1);
        if (!tree.calls || !native.calls)
            continue;
        fprintf(out, "  a mean %s took", treev_function_names[op]);
        print_time(out, " ", tree.net / tree.calls, " on the tree");
        print_time(out, " and ", native.net / native.calls, " natively\n");
    }
    fprintf(out, "  set-ups: %" PRId64, set_ups.calls);
    print_time(out, ", which took ", set_ups.nanoseconds, " in all\n");
    fprintf(out, "  agreements: %" PRId64, agreements.calls);
    print_time(out, ", which took ", agreements.nanoseconds, " in all\n");
    for (int sharing = 0; sharing < TREEV_SHARING_COUNT; sharing++)
        if (communicators[sharing])
            fprintf(out, "  shared memory on %d communicator%s: %s\n", communicators[sharing],
                    communicators[sharing] > 1 ? "s" : "", sharings[sharing]);
}

static void print_calls(FILE *out)
{
    fprintf(out, "  %-10s %-6s %10s %14s %12s  %s\n", "operation", "route", "calls", "bytes",
            "seconds", "why");
    for (int op = 0; op < TREEV_OP_COUNT; op++)
        for (int reason = 0; reason < TREEV_REASON_COUNT; reason++) {
            const struct tally tally = tallies[op][reason];
            if (!tally.calls)
                continue;
            fprintf(out, "  %-10s %-6s %10" PRId64 " %14" PRId64, treev_op_names[op],
                    reason ? "native" : "tree", tally.calls, tally.bytes);
            print_seconds(out, " ", 5, tally.nanoseconds, reasons[reason]);
            fputc('\n', out);
        }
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
