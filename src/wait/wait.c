/* A wait on memory first only looks at that, since most are short. From then on every turn drives
 * MPI, so that other ranks are served as quickly as in a native call. */
#include "wait.h"

#include "data/process.h"

#include <errno.h>
#include <sched.h>

/* How often a rank looks at memory before it drives MPI, and then how many tests it makes between
 * two yields. A yield takes as long as many tests, and a test may take in one message of many. Even
 * a rank with a core of its own yields now and then, since other jobs may share the node. */
static const struct policy {
    unsigned looks, tests;
} own_core = {64, 256}, shared_core = {4, 16};

static inline const struct policy *policy_now(void)
{
    return atomic_load_explicit(&treev_process.is_crowded, memory_order_relaxed) ? &shared_core
                                                                                 : &own_core;
}

static inline void pause_core(void)
{
#if defined(__x86_64__) || defined(__i386__)
    __builtin_ia32_pause();
#elif defined(__aarch64__)
    __asm__ volatile("isb");
#endif
}

static void repeat(enum treev_op op, enum treev_awaited awaited, bool (*test)(void *context),
                   void *context)
{
    const int saved_errno = errno;
    struct treev_alarm alarm = treev_set_alarm(op, awaited);
    for (unsigned turn = 1; !test(context); turn++)
        if (turn % policy_now()->tests == 0) {
            sched_yield();
            treev_check_alarm(&alarm);
        }
    treev_clear_alarm(&alarm);
    errno = saved_errno;
}

/* Testing a request drives every MPI, which a probe does not. A generalized one needs no
 * communicator, and can take no message of the program's. */
static int fill_status(void *unused, MPI_Status *status)
{
    (void)unused;
    status->MPI_ERROR = MPI_SUCCESS;
    return MPI_SUCCESS;
}

static int free_nothing(void *unused)
{
    (void)unused;
    return MPI_SUCCESS;
}

static int cancel_nothing(void *unused, int is_complete)
{
    (void)is_complete;
    return free_nothing(unused);
}

static void drive(MPI_Request *idle)
{
    int done = 0;
    if (*idle == MPI_REQUEST_NULL)
        PMPI_Grequest_start(fill_status, free_nothing, cancel_nothing, NULL, idle);
    PMPI_Test(idle, &done, MPI_STATUS_IGNORE);
}

static void stop_driving(MPI_Request *idle)
{
    MPI_Status status;
    if (*idle == MPI_REQUEST_NULL)
        return;
    PMPI_Grequest_complete(*idle);
    PMPI_Wait(idle, &status);
}

void treev_drive_mpi(void)
{
    MPI_Request idle = MPI_REQUEST_NULL;
    drive(&idle);
    stop_driving(&idle);
}

struct condition {
    bool (*holds)(void *context);
    void *context;
    MPI_Request idle;
};

static bool test_condition(void *context)
{
    struct condition *const condition = context;
    if (condition->holds(condition->context))
        return true;
    drive(&condition->idle);
    return condition->holds(condition->context);
}

TREEV_HOT void treev_await(enum treev_op op, enum treev_awaited awaited,
                           bool (*holds)(void *context), void *context)
{
    const struct policy *const policy = policy_now();
    for (unsigned look = 0; look < policy->looks; look++) {
        if (holds(context))
            return;
        if (policy == &shared_core)
            sched_yield();
        else
            pause_core();
    }
    struct condition condition = {holds, context, MPI_REQUEST_NULL};
    repeat(op, awaited, test_condition, &condition);
    stop_driving(&condition.idle);
}

struct requests {
    MPI_Request *requests;
    int count, *index, error;
    MPI_Status *status;
};

static bool test_requests(void *context)
{
    struct requests *const it = context;
    int done = 0;
    /* Unlike MPI_Testany, Open MPI's MPI_Test looks again after it has made progress. */
    it->error = it->count == 1
                    ? PMPI_Test(it->requests, &done, it->status)
                    : PMPI_Testany(it->count, it->requests, it->index, &done, it->status);
    return done || it->error != MPI_SUCCESS;
}

TREEV_HOT int treev_wait_any(struct treev_waiter waiter, MPI_Request *requests, int count,
                             int *index, MPI_Status *status)
{
    struct requests it = {requests, count, index, MPI_SUCCESS, status};
    if (TREEV_IS_SIMULATED) /* polling costs simulated time, and SimGrid reports a deadlock */
        return PMPI_Waitany(count, requests, index, status);
    *index = 0;
    repeat(waiter.call->op, waiter.awaited, test_requests, &it);
    return it.error;
}

int treev_send(struct treev_waiter waiter, const void *data, int bytes, int to, int tag)
{
    MPI_Request request = MPI_REQUEST_NULL;
    const int error = PMPI_Isend(data, bytes, MPI_BYTE, to, tag, waiter.comm, &request);
    return error != MPI_SUCCESS ? error : treev_wait(waiter, &request, MPI_STATUS_IGNORE);
}

struct probe {
    MPI_Comm comm;
    int tag;
    MPI_Status status;
};

static bool has_sender(void *context)
{
    struct probe *const it = context;
    int found = 0;
    return PMPI_Iprobe(MPI_ANY_SOURCE, it->tag, it->comm, &found, &it->status) != MPI_SUCCESS ||
           found;
}

/* MPICH 5 and MVAPICH 4.1 over UCX never complete a receive from any source whose message has come
 * from another node already. So a probe names the sender. */
int treev_receive(struct treev_waiter waiter, void *data, int bytes, int from, int tag,
                  MPI_Status *status)
{
    struct probe probe = {waiter.comm, tag, {.MPI_SOURCE = from}};
    MPI_Request request = MPI_REQUEST_NULL;
    if (from == MPI_ANY_SOURCE && !TREEV_IS_SIMULATED)
        treev_await(waiter.call->op, waiter.awaited, has_sender, &probe);
    const int error =
        PMPI_Irecv(data, bytes, MPI_BYTE, probe.status.MPI_SOURCE, tag, waiter.comm, &request);
    return error != MPI_SUCCESS ? error : treev_wait(waiter, &request, status);
}

/* Never MPI_MAX or MPI_SUM: Open MPI computes those with AVX-512, and leaves some processors in a
 * state in which the whole program runs a quarter slower from then on. */
// NOLINTNEXTLINE(readability-non-const-parameter): the signature is MPI's
static void combine(void *theirs, void *ours, int *count, MPI_Datatype *type)
{
    const int64_t *const offered = theirs;
    int64_t *const kept = ours;
    (void)type;
    for (int i = 0; i < *count; i++)
        kept[i] = kept[i] < TREEV_SUM / 2 ? kept[i] + (offered[i] - TREEV_SUM)
                                          : treev_max(kept[i], offered[i]);
}

/* MPI may split the words, and a derived type to prevent that fails in MPICH's later sessions. */
int treev_combine(struct treev_waiter waiter, void *words, size_t bytes)
{
    const int count = (int)(bytes / sizeof(int64_t));
    MPI_Request request = MPI_REQUEST_NULL;
    MPI_Op op = MPI_OP_NULL;
    PMPI_Op_create(combine, true, &op);
    int error =
        TREEV_IS_SIMULATED /* SimGrid's MPI_Iallreduce takes p x p messages */
            ? PMPI_Allreduce(MPI_IN_PLACE, words, count, MPI_INT64_T, op, waiter.comm)
            : PMPI_Iallreduce(MPI_IN_PLACE, words, count, MPI_INT64_T, op, waiter.comm, &request);
    if (error == MPI_SUCCESS && request != MPI_REQUEST_NULL)
        error = treev_wait(waiter, &request, MPI_STATUS_IGNORE);
    PMPI_Op_free(&op);
    return error;
}
