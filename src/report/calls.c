#include "calls.h"

#include "call/arguments.h"
#include "frame.h"
#include "process/mpi_library.h"
#include "process/process.h"

#include <inttypes.h>
#include <pthread.h>
#include <string.h>

static const char *const reasons[TREEV_REASON_COUNT] = {
    [TREEV_SWITCHED_OFF] = "TREEV_MODE is off",
    [TREEV_NOT_NAMED] = "not in TREEV_OPS",
    [TREEV_ONE_RANK] = "the communicator has one rank",
    [TREEV_INTERCOMM] = "intercommunicator",
    [TREEV_THREAD_COMM] = "thread communicator",
    [TREEV_STREAM_COMM] = "the communicator may have MPICH's streams",
    [TREEV_OTHER_WORLD] = "some ranks were spawned or connected, and may not have treev",
    [TREEV_UNKNOWN_WORLD] = "too many ranks in no order to tell whether all have treev",
    [TREEV_BAD_ARGUMENTS] = "invalid arguments",
    [TREEV_FEW_RANKS] = "fewer ranks than TREEV_MIN_RANKS",
    [TREEV_FEW_UNSHARED] = "too few ranks for a tree, and no shared memory",
    [TREEV_FEW_BLOCKS] = "fewer non-empty blocks than TREEV_MIN_RANKS",
    [TREEV_LARGE_BLOCKS] = "mean block above TREEV_MAX_BYTES",
    [TREEV_LARGE_TOTAL] = "more than 4 MiB in all, on several nodes",
    [TREEV_ABOVE_SHARED] = "a block above TREEV_SHARED_BYTES",
    [TREEV_NOT_SHARED] = "the communicator has no shared memory",
    [TREEV_ON_DEVICE] = "the operation has had a buffer in GPU memory",
    [TREEV_TOO_EARLY] = "too few calls so far to repay the set-up",
    [TREEV_DRIFT] = "the ranks drift apart, and a tree would make them wait",
    [TREEV_ON_TRIAL] = "timed for comparison with the tree",
    [TREEV_NATIVE_FASTER] = "the tree was timed, and was not clearly faster",
    [TREEV_RANKS_DIFFER] = "the ranks differ in treev's version or settings",
    [TREEV_NO_RESOURCES] = "no memory or private communicator to spare",
    [TREEV_IDUP] = "the program uses MPI_Comm_idup, so Open MPI may hang making a communicator",
    [TREEV_THREADS] = "with MPI_THREAD_MULTIPLE, Open MPI may hang making a communicator",
    [TREEV_OUT_OF_STEP] = "some rank skips or swaps calls, or sends to a count of 0",
    [TREEV_IRREGULAR] = "irregular counts, overlaps, huge elements or GPU memory on some rank",
    [TREEV_NO_SINGLE_COPY] = "large blocks that cannot be read straight from the root's buffer"};

/* An all-gather makes its ranks wait on either route. There, drift only makes agreements dear. */
static const char drift_in_allgathers[] = "the ranks come at such different times that timing the "
                                          "tree would cost more than it could save";

static const char *const sharings[TREEV_SHARING_COUNT] = {
    [TREEV_SHARED] = "used",
    [TREEV_SHARING_OFF] = "not used: TREEV_SHARED_BYTES is 0, or TREEV_RADIX is set",
    [TREEV_SHARING_SIMULATED] = "not used: this is a simulation",
    [TREEV_SHARING_NEEDLESS] = "not used: no two ranks are on one node",
    [TREEV_SHARING_APART] =
        "not used: some ranks share a host name but no memory, as in separate IPC namespaces",
    [TREEV_SHARING_NO_SPACE] =
        "not used: some node has no System V shared memory or address space to spare"};

static const char *const copyings[TREEV_COPYING_COUNT] = {
    [TREEV_COPYING_ALLOWED] = "allowed",
    [TREEV_COPYING_UNWANTED] = "not used: TREEV_SHARED_BYTES is given",
    [TREEV_COPYING_IN_VALGRIND] = "not used: a rank runs under valgrind",
    [TREEV_COPYING_FORBIDDEN] = "refused at the set-up: the kernel forbids them (Yama or seccomp)",
    [TREEV_COPYING_APART] = "refused at the set-up: the ranks are in separate PID namespaces"};

struct row {
    int64_t calls, bytes, ticks;
};

struct total {
    int64_t count, nanoseconds;
};

static struct {
    struct row rows[TREEV_OP_COUNT][TREEV_REASON_COUNT];
    int64_t calls, calls_on_device, single_copies;
    int64_t first_ticks, first_nanoseconds;
    struct total set_ups, agreements;

    /* Counts of communicators. */
    int sharings[TREEV_SHARING_COUNT];
    int copyings[TREEV_COPYING_COUNT];
    int failed_copiers;
    int copy_error; /* the latest of those */

    struct treev_tuning tuning; /* as the latest agreement had it from its rank 0 */
    int nodes;                  /* of the whole job; 0 if no communicator has counted them */
} books;

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

/* A lock would wait for this core's stores to shared memory, which takes as long as a small call.
 * So calls take it only if threads may make them at once. */
static bool needs_lock(void)
{
    enum { UNKNOWN = -1 };
    static atomic_int known_level = UNKNOWN;
    int level = known_level;
    if (level == UNKNOWN && treev_world_exists()) {
        PMPI_Query_thread(&level);
        known_level = level;
    }
    return level == UNKNOWN || level == MPI_THREAD_MULTIPLE;
}

/* Describes it as a call on an intracommunicator whose ranks are the other group. */
static void inspect_between_groups(struct treev_call *call, struct treev_known_types *known)
{
    const bool is_root = !treev_is_allgather(call->op) && call->root == MPI_ROOT;
    const bool has_all = is_root || treev_is_allgather(call->op);
    if (!has_all && call->root == MPI_PROC_NULL)
        return;
    PMPI_Comm_remote_size(call->comm, &call->ranks);
    if (is_root)
        call->own.base = MPI_IN_PLACE;
    call->root = 0;
    call->rank = has_all ? call->root : MPI_UNDEFINED;
    treev_inspect(call, known);
}

/* The call has succeeded, so its arguments are safe to look at. */
static void inspect_afterwards(struct treev_call *call)
{
    struct treev_known_types known = {.oldest = 0};
    int is_inter = 0;
    if (!treev_is_thread_comm(call->comm))
        PMPI_Comm_test_inter(call->comm, &is_inter);
    if (is_inter) {
        inspect_between_groups(call, &known);
        return;
    }
    PMPI_Comm_size(call->comm, &call->ranks);
    PMPI_Comm_rank(call->comm, &call->rank);
    if (treev_is_allgather(call->op))
        call->root = call->rank;
    treev_inspect(call, &known);
}

static void book_failed_copy(struct treev_team *team)
{
    if (!team->node.copier.is_allowed || team->has_reported_failure)
        return;
    const int error = treev_copier_failure(&team->node.copier);
    if (!error)
        return;
    team->has_reported_failure = true;
    books.failed_copiers++;
    books.copy_error = error;
}

static void book_call(const struct treev_call *call, enum treev_reason reason, bool has_succeeded,
                      int64_t ticks)
{
    struct row *const row = &books.rows[call->op][reason];
    if (!books.calls) {
        books.first_nanoseconds = treev_nanoseconds();
        books.first_ticks = treev_ticks();
    }
    books.calls++;
    books.single_copies += call->single_copies;
    row->calls++;
    row->ticks += treev_max(ticks, 0);
    if (has_succeeded) {
        row->bytes += call->load.bytes;
        books.calls_on_device += call->load.is_on_device;
    }
}

/* MPICH 5 also claims success for bad arguments, once a handler has returned. */
TREEV_HOT void treev_note_call(struct treev_call *call, enum treev_reason reason, int error,
                               int64_t ticks, struct treev_state *state)
{
    const bool has_succeeded = error == MPI_SUCCESS && reason != TREEV_BAD_ARGUMENTS;
    if (has_succeeded && !state && call->op != TREEV_COLLECT)
        inspect_afterwards(call);
    const bool locks = needs_lock();
    if (locks)
        pthread_mutex_lock(&lock);
    book_call(call, reason, has_succeeded, ticks);
    if (has_succeeded && state && state->team)
        book_failed_copy(state->team);
    if (locks)
        pthread_mutex_unlock(&lock);
}

/* Under the lock. With a given radix, a team does not look for the nodes. */
static void book_nodes(const struct treev_state *state)
{
    if (state->ranks != treev_process.job.ranks)
        return;
    if (state->greeting.is_one_node)
        books.nodes = 1;
    else if (state->team && state->greeting.tuning.radix == TREEV_AUTO)
        books.nodes = state->team->nodes.count;
}

void treev_note_agreement(const struct treev_state *state, int64_t nanoseconds)
{
    pthread_mutex_lock(&lock);
    books.agreements.count++;
    books.agreements.nanoseconds += nanoseconds;
    books.tuning = state->greeting.tuning;
    book_nodes(state);
    pthread_mutex_unlock(&lock);
}

void treev_note_set_up(const struct treev_state *state, int64_t nanoseconds)
{
    pthread_mutex_lock(&lock);
    books.set_ups.count++;
    books.set_ups.nanoseconds += nanoseconds;
    if (state->team)
        books.sharings[state->team->sharing]++;
    if (state->team && state->layout == TREEV_ONE_NODE)
        books.copyings[state->team->copying]++;
    book_nodes(state);
    pthread_mutex_unlock(&lock);
}

/* %f would follow the locale. */
struct seconds {
    char text[32];
};

static struct seconds seconds_in(int64_t nanoseconds)
{
    struct seconds seconds;
    snprintf(seconds.text, sizeof seconds.text, "%" PRId64 ".%06" PRId64,
             nanoseconds / TREEV_SECOND, nanoseconds % TREEV_SECOND / TREEV_MICROSECOND);
    return seconds;
}

/* So many ticks of the report's clock took so long. */
struct rate {
    int64_t ticks, nanoseconds;
};

static struct rate measure_rate(void)
{
    if (TREEV_IS_SIMULATED) /* its ticks are nanoseconds, and its clock has stopped */
        return (struct rate){1, 1};
    struct rate rate = {.ticks = treev_max(treev_ticks() - books.first_ticks, 1),
                        .nanoseconds = treev_nanoseconds() - books.first_nanoseconds};
    while (rate.ticks > INT32_MAX) { /* so that a product of the two fits */
        rate.ticks /= 2;
        rate.nanoseconds /= 2;
    }
    return rate;
}

static int64_t nanoseconds_in(int64_t ticks, struct rate rate)
{
    return ticks / rate.ticks * rate.nanoseconds +
           ticks % rate.ticks * rate.nanoseconds / rate.ticks;
}

static void print_row(FILE *out, enum treev_op op, enum treev_reason reason, int64_t nanoseconds)
{
    const struct row *const row = &books.rows[op][reason];
    fprintf(out, "  %-10s %-6s %10" PRId64 " %14" PRId64 " %12s", treev_op_names[op],
            reason ? "native" : "tree", row->calls, row->bytes, seconds_in(nanoseconds).text);
    if (reason == TREEV_DRIFT && treev_is_allgather(op))
        fprintf(out, "  %s", drift_in_allgathers);
    else if (reason)
        fprintf(out, "  %s", reasons[reason]);
    fputc('\n', out);
}

/* Returns the time in all of them. */
static int64_t print_rows(FILE *out)
{
    const struct rate rate = measure_rate();
    int64_t in_calls = 0;
    fprintf(out, "  %-10s %-6s %10s %14s %12s  %s\n", "operation", "route", "calls", "bytes",
            "seconds", "why");
    for (int op = 0; op < TREEV_OP_COUNT; op++)
        for (int reason = 0; reason < TREEV_REASON_COUNT; reason++) {
            const int64_t nanoseconds = nanoseconds_in(books.rows[op][reason].ticks, rate);
            if (books.rows[op][reason].calls)
                print_row(out, op, reason, nanoseconds);
            in_calls += nanoseconds;
        }
    return in_calls;
}

static void print_share(FILE *out, int64_t in_calls)
{
    const int64_t run = treev_max(treev_nanoseconds() - treev_process.start_time, 1);
    fprintf(out,
            "  these calls took %s s of the rank's %s s (%" PRId64 "%%), which includes its "
            "start-up\n",
            seconds_in(in_calls).text, seconds_in(run).text, (100 * in_calls + run / 2) / run);
}

static void print_total(FILE *out, const char *what, struct total total)
{
    fprintf(out, "  %s: %" PRId64 ", which took %s s\n", what, total.count,
            seconds_in(total.nanoseconds).text);
}

static void print_verdict(FILE *out, const char *what, int communicators, const char *verdict)
{
    if (communicators)
        fprintf(out, "  %s on %d communicator%s: %s\n", what, communicators,
                communicators > 1 ? "s" : "", verdict);
}

static void print_verdicts(FILE *out)
{
    char failure[128];
    snprintf(failure, sizeof failure, "refused later in the run: %s", strerror(books.copy_error));
    for (int sharing = 0; sharing < TREEV_SHARING_COUNT; sharing++)
        print_verdict(out, "shared memory", books.sharings[sharing], sharings[sharing]);
    for (int copying = 0; copying < TREEV_COPYING_COUNT; copying++)
        print_verdict(out, "single copies", books.copyings[copying], copyings[copying]);
    print_verdict(out, "single copies", books.failed_copiers, failure);
}

static void print_calls(FILE *out)
{
    const int64_t in_calls = print_rows(out);
    fputs("in all\n", out);
    if (!TREEV_IS_SIMULATED) /* a simulation's clock has stopped */
        print_share(out, in_calls);
    print_total(out, "set-ups", books.set_ups);
    print_total(out, "agreements", books.agreements);
    if (books.calls_on_device)
        fprintf(out, "  calls with device buffers: %" PRId64 "\n", books.calls_on_device);
    print_verdicts(out);
    if (books.single_copies)
        fprintf(out, "  blocks that took a single copy: %" PRId64 "\n", books.single_copies);
}

static bool is_mpi_program(void)
{
    int initialized = treev_process.is_loaded;
    if (!initialized && !TREEV_IS_SIMULATED) /* SimGrid has no rank left to ask */
        PMPI_Initialized(&initialized);
    return initialized;
}

void treev_write_report(unsigned ops_of_tools)
{
    static struct treev_settings settings; /* too large for a small stack */
    if (!is_mpi_program())
        return;
    settings = *treev_settings();
    if (!settings.report)
        return;
    if (books.agreements.count)
        settings.tuning = books.tuning;
    struct treev_report report = {.settings = &settings,
                                  .job = treev_process.job,
                                  .mpi_version =
                                      TREEV_IS_SIMULATED ? "SimGrid" : treev_mpi_version(),
                                  .backend = treev_process.backend,
                                  .directory = treev_process.first_directory,
                                  .print_calls = books.calls ? print_calls : NULL,
                                  .ops_of_tools = ops_of_tools};
    if (books.nodes)
        report.job.nodes = books.nodes;
    treev_deliver_report(&report);
}
