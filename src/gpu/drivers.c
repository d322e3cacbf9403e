#include "drivers.h"

#include "base/compiler.h"
#include "gpu.h"
#include "process/loaded.h"

#include <dlfcn.h>
#include <errno.h>
#include <stdatomic.h>

static void bind_nothing(void *handle)
{
    (void)handle;
}

static bool may_own_anything(const void *address)
{
    (void)address;
    return true;
}

/* Level Zero cannot be asked without a context of the program's. */
static const struct treev_driver level_zero = {
    .library = "libze_intel_gpu.so", .bind = bind_nothing, .owns = may_own_anything};

enum { DRIVERS = 4 };
static const struct treev_driver *const drivers[DRIVERS] = {&treev_cuda, &treev_hsa, &treev_hip,
                                                            &level_zero};

/* A bit for each driver, set once it is bound. This one word answers both whether there is any and
 * which to ask, so no thread can see the one without the other. */
static atomic_uint bound;
static atomic_ullong loads_searched;

static bool is_bound(int driver)
{
    return bound >> driver & 1;
}

/* A driver is held, since Open MPI may unload it. */
__attribute__((noinline)) static void search(uint64_t loads)
{
    const int saved_errno = errno;
    for (int i = 0; i < DRIVERS; i++) {
        void *const handle = is_bound(i) ? NULL : treev_hold_library(drivers[i]->library);
        if (!handle)
            continue;
        drivers[i]->bind(handle);
        dlerror(); /* a function that is missing is no error of the program's */
        atomic_fetch_or(&bound, 1U << i);
    }
    loads_searched = loads;
    errno = saved_errno;
}

TREEV_HOT bool treev_has_gpu_driver(void)
{
    const uint64_t loads = treev_count_loads();
    if (loads != loads_searched)
        search(loads);
    return bound != 0;
}

enum { HOST = -1 };

/* The number of a driver, or HOST. */
static int owner_of(const void *address)
{
    for (int i = 0; i < DRIVERS; i++)
        if (is_bound(i) && drivers[i]->owns(address))
            return i;
    return HOST;
}

TREEV_HOT bool treev_is_on_device(const void *address)
{
    return owner_of(address) != HOST;
}

bool treev_copy_by_driver(void *to, const void *from, size_t bytes)
{
    const void *const owned = treev_is_on_device(to) ? to : from;
    const int owner = owner_of(owned);
    if (owner == HOST || !drivers[owner]->copy)
        return false;
    return drivers[owner]->copy(to, from, bytes, owned);
}
