#include "gpu.h"

#include "process.h"

#include <dlfcn.h>
#include <errno.h>
#include <link.h>
#include <mpi.h>
#include <string.h>
#include <unistd.h>

/* The libraries that speak to the kernel; the vendors' other ones load these. */
static const struct driver {
    const char *file;
    const char *query; /* of MPI's extensions; the names differ between MPICH and Open MPI */
    const char *other_query;
} drivers[] = {{"libhsa-runtime64.so", "MPIX_Query_hip_support", "MPIX_Query_rocm_support"},
               {"libcuda.so", "MPIX_Query_cuda_support", NULL},
               {"libze_intel_gpu.so", "MPIX_Query_ze_support", NULL}};
enum { ROCM = 0, DRIVERS = sizeof drivers / sizeof *drivers, ACCESS_BITS = 2 };

static int count_loads(struct dl_phdr_info *info, size_t size, void *loads)
{
    (void)size;
    *(unsigned long long *)loads = info->dlpi_adds;
    return 1;
}

static int note_driver(struct dl_phdr_info *info, size_t size, void *loaded)
{
    (void)size;
    for (int i = 0; i < DRIVERS; i++)
        if (!strncmp(basename(info->dlpi_name), drivers[i].file, strlen(drivers[i].file)))
            *(unsigned *)loaded |= 1U << i;
    return 0;
}

static bool mpi_affirms(const char *name)
{
    int (*const query)(void) = name ? dlsym(RTLD_DEFAULT, name) : NULL;
    dlerror();
    return query && query();
}

/* MPICH's derivatives have GPU support of their own, of which the answer says too little. */
static enum treev_access look_for_drivers(void)
{
    const int saved_errno = errno;
    unsigned loaded = 0;
    dl_iterate_phdr(note_driver, &loaded);
    /* Debian's MPIs load ROCm on every machine, and it has no memory without a device. */
    if (access("/dev/kfd", F_OK) != 0 && access("/dev/dxg", F_OK) != 0)
        loaded &= ~(1U << ROCM);
    errno = saved_errno;
    bool packs = treev_mpi_is("MPICH Version") || treev_mpi_is("Open MPI");
    for (int i = 0; packs && i < DRIVERS; i++)
        if (loaded >> i & 1)
            packs = mpi_affirms(drivers[i].query) || mpi_affirms(drivers[i].other_query);
    return !loaded ? TREEV_BY_MEMCPY : packs ? TREEV_BY_PACK : TREEV_BY_MESSAGE;
}

/* Asking for the count of loads takes a lock, which holds up a stream of small calls. That is
 * spared while this very library, which is never unloaded, is the latest. */
TREEV_HOT enum treev_access treev_buffer_access(void)
{
    static atomic_ullong known; /* with the count of loads for which it holds */
    static _Atomic(struct link_map *) own;
    unsigned long long loads = 0, answer = atomic_load_explicit(&known, memory_order_relaxed);
    if (answer && own && !__atomic_load_n(&own->l_next, __ATOMIC_RELAXED))
        return (enum treev_access)(answer % (1 << ACCESS_BITS));
    dl_iterate_phdr(count_loads, &loads);
    if (answer >> ACCESS_BITS != loads) {
        void *library = NULL;
        dladdr1(&known, &(Dl_info){0}, &library, RTLD_DL_LINKMAP);
        known = answer = loads << ACCESS_BITS | look_for_drivers();
        own = library;
    }
    return (enum treev_access)(answer % (1 << ACCESS_BITS));
}
