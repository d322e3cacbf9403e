/* UCX and Open MPI load a GPU's driver into every process on its node, so the driver is asked about
 * each buffer. No answer is kept, since the memory at an address can change. The constants are
 * those of cuda.h and hsa_ext_amd.h. */
#include "process.h"

#include <dlfcn.h>
#include <errno.h>
#include <limits.h>
#include <link.h>
#include <string.h>

/* Not cuPointerGetAttribute, which is slow on host pointers from driver 580 on. */
static bool cuda_knows(void *function, const void *address)
{
    enum { MEMORY_TYPE = 2, NOT_INITIALIZED = 3 };
    int (*const get_attributes)(unsigned, int *, void **, unsigned long long) = function;
    unsigned type = 0;
    const int error =
        get_attributes(1, (int[]){MEMORY_TYPE}, (void *[]){&type}, (uintptr_t)address);
    return error ? error != NOT_INITIALIZED : type != 0;
}

static bool rocm_knows(void *function, const void *address)
{
    enum { NOT_INITIALIZED = 0x100b };
    int (*const get_info)(const void *, void *, void *, void *, void *) = function;
    struct {
        uint32_t size, type;
        void *unused[6];
    } info = {.size = sizeof info};
    const int error = get_info(address, &info, NULL, NULL, NULL);
    return error ? error != NOT_INITIALIZED : info.type != 0;
}

/* The libraries that speak to the kernel. Level Zero cannot be asked without a context. */
static struct driver {
    const char *file, *question;
    bool (*knows)(void *function, const void *address);
    _Atomic(void *) function;
    atomic_bool is_loaded;
} drivers[] = {{"libcuda.so", "cuPointerGetAttributes", .knows = cuda_knows},
               {"libhsa-runtime64.so", "hsa_amd_pointer_info", .knows = rocm_knows},
               {.file = "libze_intel_gpu.so"}};
enum { DRIVERS = sizeof drivers / sizeof *drivers };
static atomic_bool has_any;

struct search {
    const char *file;
    char path[PATH_MAX];
};

static int find_path(struct dl_phdr_info *info, size_t size, void *context)
{
    struct search *const search = context;
    (void)size;
    return !strncmp(basename(info->dlpi_name), search->file, strlen(search->file)) &&
           snprintf(search->path, sizeof search->path, "%s", info->dlpi_name);
}

/* The handle is kept, since Open MPI may unload the driver. */
static void look_for(struct driver *driver)
{
    struct search search = {.file = driver->file};
    if (driver->is_loaded || !dl_iterate_phdr(find_path, &search))
        return;
    const int saved_errno = errno;
    void *const handle = dlopen(search.path, RTLD_LAZY | RTLD_NOLOAD);
    driver->function = handle && driver->question ? dlsym(handle, driver->question) : NULL;
    has_any = driver->is_loaded = true;
    dlerror();
    errno = saved_errno;
}

static int count_loads(struct dl_phdr_info *info, size_t size, void *loads)
{
    (void)size;
    *(unsigned long long *)loads = info->dlpi_adds;
    return 1;
}

static _Atomic(struct link_map *) own_library;

__attribute__((noinline)) static void look_for_drivers(void)
{
    static atomic_ullong known_loads;
    unsigned long long loads = 0;
    void *library = NULL;
    dl_iterate_phdr(count_loads, &loads);
    if (loads == known_loads)
        return;
    for (int i = 0; i < DRIVERS; i++)
        look_for(&drivers[i]);
    dladdr1(drivers, &(Dl_info){0}, &library, RTLD_DL_LINKMAP);
    known_loads = loads;
    own_library = library;
}

/* Asking for the count of loads takes a lock, which holds up a stream of small calls. That is
 * spared while this very library, which is never unloaded, is the latest. */
TREEV_HOT bool treev_has_gpu_driver(void)
{
    const struct link_map *const own = own_library;
    if (!own || __atomic_load_n(&own->l_next, __ATOMIC_RELAXED))
        look_for_drivers();
    return has_any;
}

TREEV_HOT bool treev_is_on_device(const void *address)
{
    for (const struct driver *driver = drivers; driver < drivers + DRIVERS; driver++)
        if (driver->is_loaded && (!driver->function || driver->knows(driver->function, address)))
            return true;
    return false;
}
