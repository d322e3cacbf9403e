/* Preloaded, it tells treev, and only treev, that each rank has a core of its own. */
#include <dlfcn.h>
#include <sched.h>
#include <string.h>
#include <sys/sysinfo.h>

enum { CORES = 64 };

static int is_treev(const void *caller)
{
    Dl_info info;
    return dladdr(caller, &info) && strstr(info.dli_fname, "/libtreev");
}

int get_nprocs(void)
{
    int (*const next)(void) = dlsym(RTLD_NEXT, "get_nprocs");
    return is_treev(__builtin_return_address(0)) ? CORES : next();
}

int sched_getaffinity(pid_t process, size_t bytes, cpu_set_t *cores)
{
    int (*const next)(pid_t, size_t, cpu_set_t *) = dlsym(RTLD_NEXT, "sched_getaffinity");
    if (!is_treev(__builtin_return_address(0)))
        return next(process, bytes, cores);
    memset(cores, 0, bytes);
    memset(cores, -1, CORES / 8);
    return 0;
}
