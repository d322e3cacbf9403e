/* TREEV_REPORT: counts what this process did, and says so at exit. It never communicates. */
#include "route.h"

#include <inttypes.h>
#include <pthread.h>

static const char *const reasons[TREEV_REASON_COUNT] = {
    [TREEV_NO_REASON] = "",
    [TREEV_SWITCHED_OFF] = "  TREEV_MODE is off",
    [TREEV_NOT_NAMED] = "  not in TREEV_OPS",
    [TREEV_ONE_RANK] = "  the communicator has one rank",
    [TREEV_FEW_RANKS] = "  fewer ranks than TREEV_MIN_RANKS",
    [TREEV_FEW_UNSHARED] = "  fewer than 32 ranks, and no shared memory",
    [TREEV_INTERCOMM] = "  intercommunicator",
    [TREEV_OTHER_WORLD] = "  some ranks were spawned or connected, and may not have treev",
    [TREEV_FEW_BLOCKS] = "  fewer non-empty blocks than TREEV_MIN_RANKS",
    [TREEV_LARGE_BLOCKS] = "  mean block above TREEV_MAX_BYTES",
    [TREEV_LARGE_TOTAL] = "  more than 4 MiB in all, on several nodes",
    [TREEV_ABOVE_SHARED] = "  a block above TREEV_SHARED_BYTES",
    [TREEV_NOT_SHARED] = "  the communicator has no shared memory",
    [TREEV_IRREGULAR] = "  irregular counts, huge elements or GPU memory on some rank",
    [TREEV_ON_DEVICE] = "  the operation has had a buffer in GPU memory",
    [TREEV_TOO_EARLY] = "  too few calls so far to repay the set-up",
    [TREEV_DRIFT] = "  the ranks drift apart, and a tree would make them wait",
    [TREEV_ON_TRIAL] = "  timed for comparison with the tree",
    [TREEV_NATIVE_FASTER] = "  the tree was timed, and was not clearly faster",
    [TREEV_NO_RESOURCES] = "  no memory or private communicator to spare",
    [TREEV_IDUP] = "  the program uses MPI_Comm_idup, so Open MPI may hang making a communicator",
    [TREEV_OUT_OF_STEP] = "  some rank skips or swaps calls, or sends to a count of 0",
    [TREEV_RANKS_DIFFER] = "  the ranks differ in treev's version or settings",
    [TREEV_BAD_ARGUMENTS] = "  invalid arguments"};

static const char *const sharings[TREEV_SHARING_COUNT] = {
    [TREEV_SHARED] = "used",
    [TREEV_SHARING_OFF] = "not used: TREEV_SHARED_BYTES is 0, or TREEV_RADIX is set",
    [TREEV_SHARING_SIMULATED] = "not used: this is a simulation",
    [TREEV_SHARING_NEEDLESS] = "not used: no two ranks are on one node",
    [TREEV_SHARING_APART] =
        "not used: some ranks share a host name but no memory, as in separate IPC namespaces",
    [TREEV_SHARING_NO_SPACE] =
        "not used: some node has no System V shared memory or address space to spare"};

/* A lock would wait for this core's stores to shared memory, which takes as long as a small call.
 * So calls take it only if threads may make them at once. */
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static atomic_int thread_level = -1;

static struct tally {
    int64_t calls, bytes, ticks;
} tallies[TREEV_OP_COUNT][TREEV_REASON_COUNT];
static struct {
    int64_t calls, time;
} set_ups, agreements;
static int64_t all_calls, calls_on_device, first_ticks, first_time;
static int communicators[TREEV_SHARING_COUNT];
static struct treev_tuning agreed_tuning;

/* The call has succeeded, so its arguments are safe to look at. MPICH 5 also claims success after
 * a handler has returned. */
static void inspect_without_state(struct treev_call *call)
{
    int inter = 0;
    PMPI_Comm_test_inter(call->comm, &inter);
    const bool to_all = treev_flow_of(call->op) == TREEV_TO_ALL;
    if (inter && !to_all && call->root == MPI_PROC_NULL)
        return;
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
    treev_inspect(call, &(struct treev_known_types){.next = 0});
}

TREEV_HOT void treev_note_call(struct treev_call *call, enum treev_reason reason, int error,
                               int64_t ticks, struct treev_state *state)
{
    const bool is_valid = error == MPI_SUCCESS && reason != TREEV_BAD_ARGUMENTS;
    struct tally *const tally = &tallies[call->op][reason];
    int level = thread_level;
    if (is_valid && state)
        treev_inspect(call, &state->types);
    else if (is_valid)
        inspect_without_state(call);
    if (level < 0 && treev_world_exists() && PMPI_Query_thread(&level) == MPI_SUCCESS)
        thread_level = level;
    if (level < 0 || level == MPI_THREAD_MULTIPLE)
        pthread_mutex_lock(&lock);
    if (!all_calls++)
        first_time = treev_nanoseconds(), first_ticks = treev_ticks();
    tally->calls++;
    tally->bytes += is_valid ? call->load.bytes : 0;
    tally->ticks += treev_max(ticks, 0);
    calls_on_device += is_valid && call->load.is_on_device;
    if (level < 0 || level == MPI_THREAD_MULTIPLE)
        pthread_mutex_unlock(&lock);
}

void treev_note_agreement(int64_t nanoseconds, struct treev_tuning tuning)
{
    pthread_mutex_lock(&lock);
    agreed_tuning = tuning;
    agreements.calls++;
    agreements.time += nanoseconds;
    pthread_mutex_unlock(&lock);
}

void treev_note_set_up(int64_t nanoseconds, const struct treev_team *team)
{
    pthread_mutex_lock(&lock);
    set_ups.calls++;
    set_ups.time += nanoseconds;
    if (team)
        communicators[team->sharing]++;
    pthread_mutex_unlock(&lock);
}

/* %f would follow the locale. */
static void print_seconds(FILE *out, const char *before, int width, int64_t nanoseconds,
                          const char *after)
{
    fprintf(out, "%s%*" PRId64 ".%06" PRId64 "%s", before, width, nanoseconds / 1000000000,
            nanoseconds / 1000 % 1000000, after);
}

static void print_totals(FILE *out, int64_t in_calls)
{
    fputs("in all\n", out);
    if (!TREEV_IS_SIMULATED) { /* a simulation's clock has stopped */
        const int64_t run = treev_max(treev_nanoseconds() - treev_process.start_time, 1);
        print_seconds(out, "  these calls took ", 1, in_calls, " s");
        print_seconds(out, " of the rank's ", 1, run, " s");
        fprintf(out, " (%" PRId64 "%%), which includes its start-up\n",
                (100 * in_calls + run / 2) / run);
    }
    fprintf(out, "  set-ups: %" PRId64, set_ups.calls);
    print_seconds(out, ", which took ", 1, set_ups.time, " s\n");
    fprintf(out, "  agreements: %" PRId64, agreements.calls);
    print_seconds(out, ", which took ", 1, agreements.time, " s\n");
    if (calls_on_device)
        fprintf(out, "  calls with device buffers: %" PRId64 "\n", calls_on_device);
    for (int sharing = 0; sharing < TREEV_SHARING_COUNT; sharing++)
        if (communicators[sharing])
            fprintf(out, "  shared memory on %d communicator%s: %s\n", communicators[sharing],
                    communicators[sharing] > 1 ? "s" : "", sharings[sharing]);
}

static void print_calls(FILE *out)
{
    /* A simulation's ticks are nanoseconds, and its clock has stopped. */
    int64_t time = TREEV_IS_SIMULATED ? 1 : treev_nanoseconds() - first_time;
    int64_t ticks = TREEV_IS_SIMULATED ? 1 : treev_max(treev_ticks() - first_ticks, 1);
    while (ticks > INT32_MAX)
        ticks /= 2, time /= 2;
    int64_t in_calls = 0;
    fprintf(out, "  %-10s %-6s %10s %14s %12s  %s\n", "operation", "route", "calls", "bytes",
            "seconds", "why");
    for (int op = 0; op < TREEV_OP_COUNT; op++)
        for (int reason = 0; reason < TREEV_REASON_COUNT; reason++) {
            const struct tally tally = tallies[op][reason];
            if (!tally.calls)
                continue;
            const int64_t spent = tally.ticks / ticks * time + tally.ticks % ticks * time / ticks;
            fprintf(out, "  %-10s %-6s %10" PRId64 " %14" PRId64, treev_op_names[op],
                    reason ? "native" : "tree", tally.calls, tally.bytes);
            print_seconds(out, " ", 5, spent, reasons[reason]);
            fputc('\n', out);
            in_calls += spent;
        }
    print_totals(out, in_calls);
}

void treev_write_report(unsigned ops_of_tools)
{
    int is_mpi_program = atomic_load(&treev_process.loaded);
    if (!is_mpi_program && !TREEV_IS_SIMULATED) /* SimGrid has no rank left to ask */
        PMPI_Initialized(&is_mpi_program);
    if (!is_mpi_program)
        return;
    static struct treev_settings settings;
    settings = *treev_settings();
    if (agreements.calls)
        settings.tuning = agreed_tuning;
    treev_deliver_report(
        &(struct treev_report){&settings, treev_process.world_rank, treev_process.first_directory,
                               all_calls ? print_calls : NULL, ops_of_tools, false});
}
