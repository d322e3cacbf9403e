/* A wait on memory first only looks at that, since most are short. From then on every turn drives
 * MPI, so that other ranks are served as quickly as in a native call. */
#include "wait.h"

#include "base/compiler.h"
#include "process/process.h"
#include "progress.h"

#include <errno.h>
#include <sched.h>

/* Only where ranks outnumber cores does a rank yield: sched_yield gives a whole time slice to any
 * busy thread on the core. A yield takes as long as many tests, and a test may take in one message
 * of many. */
static const struct policy {
    int looks; /* at memory, before it drives MPI */
    int tests; /* in a round, after which it checks its alarm */
    bool yields;
} own_core = {.looks = 64, .tests = 256, .yields = false},
  shared_core = {.looks = 4, .tests = 16, .yields = true};

static const struct policy *policy_now(void)
{
    if (atomic_load_explicit(&treev_process.is_crowded, memory_order_relaxed))
        return &shared_core;
    return &own_core;
}

static void repeat(enum treev_op op, enum treev_awaited awaited, treev_attempt *attempt,
                   void *context)
{
    const int saved_errno = errno;
    const struct policy *const policy = policy_now();
    struct treev_alarm alarm = {.op = op, .awaited = awaited};
    int tests = 0;
    while (!attempt(context)) {
        tests++;
        if (tests < policy->tests)
            continue;
        tests = 0;
        if (policy->yields)
            sched_yield();
        treev_check_alarm(&alarm);
    }
    treev_clear_alarm(&alarm);
    errno = saved_errno;
}

struct driven {
    treev_attempt *attempt;
    void *context;
    MPI_Request idle;
};

static bool drive_and_attempt(void *context)
{
    struct driven *const driven = context;
    if (driven->attempt(driven->context))
        return true;
    treev_drive_mpi(&driven->idle);
    return driven->attempt(driven->context);
}

TREEV_HOT void treev_await(enum treev_op op, enum treev_awaited awaited, treev_attempt *attempt,
                           void *context)
{
    const struct policy *const policy = policy_now();
    for (int look = 0; look < policy->looks; look++) {
        if (attempt(context))
            return;
        if (policy->yields)
            sched_yield();
        else
            treev_pause_core();
    }
    struct driven driven = {.attempt = attempt, .context = context, .idle = MPI_REQUEST_NULL};
    repeat(op, awaited, drive_and_attempt, &driven);
    treev_stop_driving(&driven.idle);
}

struct requests {
    MPI_Request *requests;
    int count;
    int index, error;
    MPI_Status *status;
};

/* Unlike MPI_Testany, Open MPI's MPI_Test looks again after it has made progress. */
static bool test_requests(void *context)
{
    struct requests *const it = context;
    int done = 0;
    if (it->count == 1)
        it->error = PMPI_Test(it->requests, &done, it->status);
    else
        it->error = PMPI_Testany(it->count, it->requests, &it->index, &done, it->status);
    return done || it->error != MPI_SUCCESS;
}

TREEV_HOT int treev_wait_any(struct treev_waiter waiter, MPI_Request *requests, int count,
                             int *index, MPI_Status *status)
{
    if (TREEV_IS_SIMULATED) /* polling costs simulated time, and SimGrid reports a deadlock */
        return PMPI_Waitany(count, requests, index, status);
    struct requests it = {.requests = requests, .count = count, .status = status};
    repeat(waiter.op, waiter.awaited, test_requests, &it);
    *index = it.index;
    return it.error;
}

int treev_wait(struct treev_waiter waiter, MPI_Request *request, MPI_Status *status)
{
    int index = 0;
    return treev_wait_any(waiter, request, 1, &index, status);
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

static bool probe_for_sender(void *context)
{
    struct probe *const it = context;
    int found = 0;
    const int error = PMPI_Iprobe(MPI_ANY_SOURCE, it->tag, it->comm, &found, &it->status);
    return found || error != MPI_SUCCESS;
}

/* MPICH 5 and MVAPICH 4.1 over UCX never complete a receive from any source whose message has come
 * from another node already. So a probe names the sender. */
static int await_sender(struct treev_waiter waiter, int tag)
{
    struct probe probe = {.comm = waiter.comm, .tag = tag, .status.MPI_SOURCE = MPI_ANY_SOURCE};
    treev_await(waiter.op, waiter.awaited, probe_for_sender, &probe);
    return probe.status.MPI_SOURCE;
}

int treev_receive(struct treev_waiter waiter, void *data, int bytes, int from, int tag,
                  MPI_Status *status)
{
    MPI_Request request = MPI_REQUEST_NULL;
    if (from == MPI_ANY_SOURCE && !TREEV_IS_SIMULATED)
        from = await_sender(waiter, tag);
    const int error = PMPI_Irecv(data, bytes, MPI_BYTE, from, tag, waiter.comm, &request);
    return error != MPI_SUCCESS ? error : treev_wait(waiter, &request, status);
}
