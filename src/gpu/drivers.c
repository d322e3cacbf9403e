#include "drivers.h"

#include "base/arithmetic.h"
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

static const struct treev_driver *const drivers[] = {&treev_cuda, &treev_hsa, &treev_hip,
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
    for (int i = 0; i < TREEV_LENGTH(drivers); i++) {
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

/* NULL for the host's memory. */
static const struct treev_driver *owner_of(const void *address)
{
    for (int i = 0; i < TREEV_LENGTH(drivers); i++)
        if (is_bound(i) && drivers[i]->owns(address))
            return drivers[i];
    return NULL;
}

TREEV_HOT bool treev_is_on_device(const void *address)
{
    return owner_of(address) != NULL;
}

bool treev_copy_by_driver(void *to, const void *from, size_t bytes)
{
    const void *const owned = owner_of(to) ? to : from;
    const struct treev_driver *const driver = owner_of(owned);
    return driver && driver->copy && driver->copy(to, from, bytes, owned);
}
