/* Preloaded when MPICH runs more ranks than there are cores: UCX spins without yielding, which
 * makes every message wait for a time slice. For tests and demonstrations only. */
#include <dlfcn.h>
#include <sched.h>
#include <unistd.h>

/* MPICH's launcher gives each rank a session. The kernel schedules that as a group of its own, and
 * sched_yield gives way only within a group. */
pid_t setsid(void)
{
    return setpgid(0, 0) == 0 ? getpid() : -1;
}

unsigned ucp_worker_progress(void *worker);

unsigned ucp_worker_progress(void *worker)
{
    static unsigned (*_Atomic next)(void *);
    if (!next)
        next = dlsym(dlopen("libucp.so.0", RTLD_LAZY | RTLD_NOLOAD), "ucp_worker_progress");
    const unsigned events = next(worker);
    if (!events)
        sched_yield();
    return events;
}
