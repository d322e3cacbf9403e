#include "loaded.h"

#include "base/compiler.h"

#include <dlfcn.h>
#include <limits.h>
#include <link.h>
#include <stdatomic.h>
#include <stdio.h>
#include <string.h>

struct search {
    const char *name;
    char path[PATH_MAX];
};

static int find_path(struct dl_phdr_info *info, size_t size, void *context)
{
    struct search *const search = context;
    (void)size;
    if (strncmp(basename(info->dlpi_name), search->name, strlen(search->name)) != 0)
        return false;
    snprintf(search->path, sizeof search->path, "%s", info->dlpi_name);
    return true;
}

bool treev_is_loaded(const char *name)
{
    struct search search = {.name = name};
    return dl_iterate_phdr(find_path, &search);
}

void *treev_hold_library(const char *name)
{
    struct search search = {.name = name};
    if (!dl_iterate_phdr(find_path, &search))
        return NULL;
    return dlopen(search.path, RTLD_LAZY | RTLD_NOLOAD);
}

static int read_loads(struct dl_phdr_info *info, size_t size, void *loads)
{
    (void)size;
    *(uint64_t *)loads = info->dlpi_adds;
    return true;
}

static _Atomic(struct link_map *) own_library;
static atomic_ullong last_count;

__attribute__((noinline)) static uint64_t ask_linker(void)
{
    uint64_t loads = 0;
    dl_iterate_phdr(read_loads, &loads);
    if (loads == last_count)
        return loads;
    Dl_info unused;
    void *library = NULL;
    dladdr1(&last_count, &unused, &library, RTLD_DL_LINKMAP);
    last_count = loads;
    own_library = library;
    return loads;
}

/* Asking the dynamic linker takes a lock, which holds up a stream of small calls. There is no need
 * to ask while the last library in its list is treev's own. */
TREEV_HOT uint64_t treev_count_loads(void)
{
    const struct link_map *const own = own_library;
    if (own && !__atomic_load_n(&own->l_next, __ATOMIC_RELAXED))
        return last_count;
    return ask_linker();
}
