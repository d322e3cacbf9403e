#include "wait.h"

#include "data/process.h"
#include "settings/say.h"
#include "tags.h"

#include <errno.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <sys/resource.h>
#include <time.h>
#include <unistd.h>

#ifdef SMPI_H
/* Polling costs simulated time, and SimGrid's MPI_Iallreduce takes p x p messages. It reports a
 * deadlock by itself. */
int treev_wait(struct treev_waiter waiter, struct treev_wait *wait)
{
    (void)waiter;
    return PMPI_Waitany(wait->count, wait->requests, &wait->index, &wait->status);
}

int treev_send(struct treev_waiter waiter, const void *data, int bytes, int to, int tag)
{
    return PMPI_Send(data, bytes, MPI_BYTE, to, tag, waiter.comm);
}

int treev_receive(struct treev_waiter waiter, void *data, int bytes, int from, int tag,
                  MPI_Status *status)
{
    return PMPI_Recv(data, bytes, MPI_BYTE, from, tag, waiter.comm, status);
}

int treev_maximise(struct treev_waiter waiter, void *words, int count)
{
    return PMPI_Allreduce(MPI_IN_PLACE, words, count, MPI_INT64_T, MPI_MAX, waiter.comm);
}

int treev_create_comm(struct treev_waiter waiter, MPI_Group group, MPI_Comm *created)
{
    return PMPI_Comm_create(waiter.comm, group, created);
}

void treev_let_others_leave(int ranks)
{
    (void)ranks;
}
#else

enum {
    SPINS = 2048,        /* before a rank with a core to itself yields, in case that has changed */
    QUICK_YIELDS = 64,   /* after sharing its core, a rank yields first in so many waits */
    TURNS_TO_TEST = 8,   /* a wait on memory drives MPI this seldom, since MPI may yield as well */
    TESTS_TO_YIELD = 16, /* a test may take in only one of the messages that are ahead of ours */
    CROWDED_NS = 5000,   /* a turn that takes longer has let others run */
    CROWDED_TURNS = 16,  /* after so many, yielding only takes time from the ranks that work */
    NAP_NS = 20000,
    SECOND = 1000000000
};

#define SKIPPED "some rank skips the call, which MPI forbids, or is stuck before it. "
#define RUN_NATIVE "Make every rank call it, or use TREEV_MODE=off"
static const struct {
    const char *what, *cause;
} explanations[] = {
    [TREEV_GREETING] = {"the other ranks' greeting",
                        "some lack treev (LD_PRELOAD did not reach their host, or a profiler takes "
                        "the call), skip the call, or have another TREEV_MODE, TREEV_OPS or "
                        "TREEV_MIN_RANKS. Start every rank with the same treev-run command, or "
                        "with TREEV_MODE=off"},
    [TREEV_AGREEMENT] = {"the other ranks to agree on a route", SKIPPED RUN_NATIVE},
    [TREEV_NEW_COMMUNICATOR] = {"the other ranks to make a private communicator",
                                "the MPI library has queued it behind one that another thread is "
                                "making. Make communicators while no thread is in this call, or "
                                "use TREEV_MODE=off"},
    [TREEV_SET_UP] = {"the other ranks to set up", "one has failed. Use TREEV_MODE=off"},
    [TREEV_NODE] = {"the other ranks of its node", SKIPPED RUN_NATIVE},
    [TREEV_MESSAGE] = {"other ranks' messages", SKIPPED RUN_NATIVE}};

/* Each line doubles it, so that a program whose ranks are just slow gets few. */
static atomic_llong least_to_tell;

/* In seconds; 0 is never. */
static int64_t first_alarm(void)
{
    const int64_t wanted = treev_process.settings.warn_seconds;
    return wanted > INT32_MAX ? 0 : wanted && least_to_tell > wanted ? least_to_tell : wanted;
}

/* Returns the next alarm. A rank that leaves it to another tries again, in case that one has moved
 * on. */
static int64_t explain(struct treev_waiter waiter, int64_t seconds, int *lock)
{
    least_to_tell = 2 * seconds;
    if (!treev_become_speaker(TREEV_ON_WAITING, lock))
        return 2 * seconds;
    treev_say("rank %d has waited %d s in %s for %s, and goes on waiting. Unless they are just "
              "slow, %s.",
              treev_process.world_rank, (int)seconds, treev_function_names[waiter.call->op],
              explanations[waiter.awaited].what, explanations[waiter.awaited].cause);
    return 0;
}

static bool is_over(struct treev_wait *wait, int *error)
{
    int done = 0;
    if (wait->holds && wait->holds(wait->context))
        return true;
    /* Unlike MPI_Testany, Open MPI's MPI_Test looks again after it has made progress. */
    if (wait->count == 1)
        *error = PMPI_Test(wait->requests, &done, &wait->status);
    else if (wait->count)
        *error = PMPI_Testany(wait->count, wait->requests, &wait->index, &done, &wait->status);
    if (wait->count == 1 && (done || *error != MPI_SUCCESS))
        wait->index = 0;
    return done || *error != MPI_SUCCESS;
}

/* A peer may need our pending send before it can come. Testing a receive drives every MPI, which a
 * probe does not, and it fails if a peer has. */
static int drive_mpi(MPI_Comm comm, MPI_Request *idle)
{
    int done = 0;
    if (*idle == MPI_REQUEST_NULL)
        return PMPI_Irecv(NULL, 0, MPI_BYTE, MPI_ANY_SOURCE, TREEV_TAG_NEVER_SENT, comm, idle);
    return PMPI_Test(idle, &done, MPI_STATUS_IGNORE);
}

static int wait_in_turns(struct treev_waiter waiter, struct treev_wait *wait)
{
    const int64_t start = treev_nanoseconds();
    const int saved_errno = errno;
    MPI_Request idle = MPI_REQUEST_NULL;
    int error = MPI_SUCCESS, lock = -1;
    int64_t alarm = first_alarm(), crowded = 0, before = start;
    for (uint64_t turn = 1; error == MPI_SUCCESS && !is_over(wait, &error); turn++) {
        if (!wait->count && (turn % TURNS_TO_TEST == 0 || crowded >= CROWDED_TURNS))
            error = drive_mpi(waiter.comm, &idle);
        const bool mpi_has_yielded = treev_nanoseconds() - before > CROWDED_NS;
        if (crowded >= CROWDED_TURNS)
            nanosleep(&(struct timespec){.tv_nsec = NAP_NS}, NULL);
        else if (!mpi_has_yielded && (!wait->count || turn % TESTS_TO_YIELD == 0))
            sched_yield();
        const int64_t now = treev_nanoseconds();
        /* A long test of a request may also have moved its data, which a nap would hold up. */
        crowded += wait->holds && now - before > CROWDED_NS;
        before = now;
        if (alarm && (now - start) / SECOND >= alarm)
            alarm = explain(waiter, alarm, &lock);
    }
    treev_withdraw(&idle);
    if (lock >= 0)
        close(lock);
    errno = saved_errno;
    return error;
}

static atomic_int quick_yields;

static long times_displaced(void)
{
    struct rusage usage;
    return getrusage(RUSAGE_THREAD, &usage) == 0 ? usage.ru_nivcsw : 0;
}

/* The kernel is asked whether the core is shared: on a fast one, a turn's length does not tell. */
static int wait_and_sense_crowd(struct treev_waiter waiter, struct treev_wait *wait)
{
    const long before = times_displaced();
    const int error = wait_in_turns(waiter, wait);
    if (times_displaced() != before)
        atomic_store_explicit(&quick_yields, QUICK_YIELDS, memory_order_relaxed);
    return error;
}

TREEV_HOT int treev_wait(struct treev_waiter waiter, struct treev_wait *wait)
{
    int error = MPI_SUCCESS;
    wait->index = -1;
    if (is_over(wait, &error))
        return error;
    if (wait->count)
        return wait_in_turns(waiter, wait);
    const int yields = atomic_load_explicit(&quick_yields, memory_order_relaxed);
    if (yields)
        atomic_store_explicit(&quick_yields, yields - 1, memory_order_relaxed);
    if (yields > 1) { /* the last of them looks again whether the core is shared */
        sched_yield();
        return wait->holds(wait->context) ? MPI_SUCCESS : wait_in_turns(waiter, wait);
    }
    for (int spin = 0; !yields && spin < SPINS; spin++)
        if (wait->holds(wait->context))
            return MPI_SUCCESS;
    return wait_and_sense_crowd(waiter, wait);
}

/* `error` is that of the call that started the request. */
static int finish(struct treev_waiter waiter, int error, MPI_Request *request, MPI_Status *status)
{
    struct treev_wait wait = {request, .count = 1};
    if (error == MPI_SUCCESS)
        error = treev_wait(waiter, &wait);
    if (status)
        *status = wait.status;
    return error;
}

int treev_send(struct treev_waiter waiter, const void *data, int bytes, int to, int tag)
{
    MPI_Request request = MPI_REQUEST_NULL;
    return finish(waiter, PMPI_Isend(data, bytes, MPI_BYTE, to, tag, waiter.comm, &request),
                  &request, NULL);
}

int treev_receive(struct treev_waiter waiter, void *data, int bytes, int from, int tag,
                  MPI_Status *status)
{
    MPI_Request request = MPI_REQUEST_NULL;
    return finish(waiter, PMPI_Irecv(data, bytes, MPI_BYTE, from, tag, waiter.comm, &request),
                  &request, status);
}

/* Not MPI_MAX: Open MPI computes that with AVX-512, and leaves some processors in a state in which
 * the whole program runs a quarter slower from then on. */
// NOLINTNEXTLINE(readability-non-const-parameter): the signature is MPI's
static void keep_larger(void *theirs, void *ours, int *count, MPI_Datatype *type)
{
    const int64_t *const offered = theirs;
    int64_t *const kept = ours;
    (void)type;
    for (int i = 0; i < *count; i++)
        kept[i] = treev_max(kept[i], offered[i]);
}

int treev_maximise(struct treev_waiter waiter, void *words, int count)
{
    MPI_Request request = MPI_REQUEST_NULL;
    MPI_Op larger = MPI_OP_NULL;
    int error = PMPI_Op_create(keep_larger, true, &larger);
    if (error != MPI_SUCCESS)
        return error;
    error = PMPI_Iallreduce(MPI_IN_PLACE, words, count, MPI_INT64_T, larger, waiter.comm, &request);
    error = finish(waiter, error, &request, NULL);
    PMPI_Op_free(&larger);
    return error;
}

void treev_let_others_leave(int ranks)
{
    for (; ranks > 1; ranks /= 2)
        sched_yield();
}

struct watchdog {
    struct treev_waiter waiter;
    pthread_mutex_t busy; /* held by the rank's own thread until the call returns */
};

static void *keep_time(void *context)
{
    struct watchdog *const dog = context;
    struct timespec start;
    int lock = -1;
    clock_gettime(CLOCK_REALTIME, &start);
    int64_t alarm = first_alarm();
    while (alarm && pthread_mutex_timedlock(
                        &dog->busy, &(struct timespec){start.tv_sec + alarm, start.tv_nsec}) != 0)
        alarm = explain(dog->waiter, alarm, &lock);
    if (!alarm)
        pthread_mutex_lock(&dog->busy);
    pthread_mutex_unlock(&dog->busy);
    if (lock >= 0)
        close(lock);
    return NULL;
}

int treev_create_comm(struct treev_waiter waiter, MPI_Group group, MPI_Comm *created)
{
    struct watchdog dog = {waiter, PTHREAD_MUTEX_INITIALIZER};
    pthread_t thread;
    sigset_t all, before;
    pthread_mutex_lock(&dog.busy);
    sigfillset(&all); /* the program's signals are not for this thread */
    pthread_sigmask(SIG_SETMASK, &all, &before);
    const bool watched = first_alarm() && pthread_create(&thread, NULL, keep_time, &dog) == 0;
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    const int error = PMPI_Comm_create(waiter.comm, group, created);
    pthread_mutex_unlock(&dog.busy);
    if (watched)
        pthread_join(thread, NULL);
    return error;
}
#endif

void treev_withdraw(MPI_Request *request)
{
    if (*request == MPI_REQUEST_NULL)
        return;
    PMPI_Cancel(request);
    PMPI_Wait(request, MPI_STATUS_IGNORE);
}
