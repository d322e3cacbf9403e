/* Says what a long wait is for, and the likely cure. */
#include "wait.h"

#include "data/process.h"

#include <pthread.h>
#include <signal.h>
#include <time.h>
#include <unistd.h>

#define OUT_OF_STEP                                                                                \
    "some rank skips a call, or the program relies on this call not synchronising. MPI forbids "   \
    "both. Mend the program, or run it with TREEV_MODE=off"
static const struct {
    const char *what, *cause;
} explanations[] = {
    [TREEV_GREETING] =
        {"the other ranks' greeting",
         "some lack treev (LD_PRELOAD did not reach their host, or a profiler takes "
         "the call), or have another TREEV_MODE, TREEV_OPS or TREEV_MIN_RANKS. Or some "
         "rank skips a call, or the program relies on this call not synchronising. "
         "Start every rank with the same treev-run command, or "
         "with TREEV_MODE=off"},
    [TREEV_AGREEMENT] = {"the other ranks to agree on a route", OUT_OF_STEP},
    [TREEV_NEW_COMMUNICATOR] = {"the other ranks to make a private communicator",
                                "the MPI library has queued it behind one that another thread is "
                                "making. Make communicators while no thread is in this call, or "
                                "use TREEV_MODE=off"},
    [TREEV_SET_UP] = {"the other ranks to set up", "one has failed. Use TREEV_MODE=off"},
    [TREEV_NODE] = {"the other ranks of its node", OUT_OF_STEP},
    [TREEV_MESSAGE] = {"other ranks' messages", OUT_OF_STEP}};

/* Each line doubles it, so that a program whose ranks are just slow gets few. */
static atomic_llong least_to_tell;

TREEV_HOT struct treev_alarm treev_set_alarm(enum treev_op op, enum treev_awaited awaited)
{
    const int64_t wanted = treev_process.settings.warn_seconds;
    const int64_t seconds = wanted && wanted <= INT32_MAX ? treev_max(wanted, least_to_tell) : 0;
    return (struct treev_alarm){op, awaited, 0, seconds, -1};
}

/* A rank that leaves it to another tries again later, in case that one has moved on. */
static void ring(struct treev_alarm *alarm)
{
    const int64_t seconds = alarm->seconds;
    least_to_tell = alarm->seconds *= 2;
    if (!treev_become_speaker(TREEV_ON_WAITING, &alarm->lock))
        return;
    alarm->seconds = 0;
    treev_say("rank %d has waited %d s in %s for %s, and goes on waiting. Unless they are just "
              "slow, %s.",
              treev_process.world_rank, (int)seconds, treev_function_names[alarm->op],
              explanations[alarm->awaited].what, explanations[alarm->awaited].cause);
}

void treev_check_alarm(struct treev_alarm *alarm)
{
    const int64_t now = treev_nanoseconds();
    if (!alarm->start)
        alarm->start = now;
    if (alarm->seconds && (now - alarm->start) / 1000000000 >= alarm->seconds)
        ring(alarm);
}

TREEV_HOT void treev_clear_alarm(const struct treev_alarm *alarm)
{
    if (alarm->lock >= 0)
        close(alarm->lock);
}

struct watchdog {
    struct treev_alarm alarm;
    pthread_mutex_t busy; /* held by the rank's own thread until the call returns */
};

static void *keep_time(void *context)
{
    struct watchdog *const dog = context;
    struct timespec start;
    clock_gettime(CLOCK_REALTIME, &start);
    while (dog->alarm.seconds) {
        const struct timespec due = {start.tv_sec + dog->alarm.seconds, start.tv_nsec};
        if (pthread_mutex_timedlock(&dog->busy, &due) == 0) {
            pthread_mutex_unlock(&dog->busy);
            break;
        }
        ring(&dog->alarm);
    }
    return NULL;
}

int treev_create_comm(struct treev_waiter waiter, MPI_Group group, MPI_Comm *created)
{
    enum { STACK_BYTES = 256 * 1024 }; /* libc keeps it, and the default is 8 MiB */
    struct watchdog dog = {treev_set_alarm(waiter.call->op, waiter.awaited),
                           PTHREAD_MUTEX_INITIALIZER};
    pthread_t thread;
    pthread_attr_t attributes;
    sigset_t all, before;
    pthread_mutex_lock(&dog.busy);
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, STACK_BYTES);
    sigfillset(&all); /* the program's signals are not for this thread */
    pthread_sigmask(SIG_SETMASK, &all, &before);
    const bool watched = dog.alarm.seconds && !TREEV_IS_SIMULATED &&
                         pthread_create(&thread, &attributes, keep_time, &dog) == 0;
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    pthread_attr_destroy(&attributes);
    const int error = PMPI_Comm_create(waiter.comm, group, created);
    pthread_mutex_unlock(&dog.busy);
    if (watched)
        pthread_join(thread, NULL);
    treev_clear_alarm(&dog.alarm);
    return error;
}
