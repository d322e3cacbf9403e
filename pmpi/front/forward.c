/* Sends a call to its target, and remembers that for the next. */
#include "front.h"

#include <link.h>
#include <pthread.h>
#include <stdlib.h>

/* Where the program opens libraries itself, the target depends on the place of the call. */
struct call_site {
    const struct treev_entry *entry;
    const void *caller;
    void *target;
    struct call_site *next;
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct call_site *callers;
static unsigned long long unloads_seen;

static int read_unloads(struct dl_phdr_info *info, size_t size, void *unloads)
{
    (void)size;
    *(unsigned long long *)unloads = info->dlpi_subs;
    return 1;
}

/* Once a library has been unloaded, an address may be another's. */
static void forget_stale_sites(unsigned long long unloads)
{
    while (callers && unloads != unloads_seen) {
        struct call_site *const stale = callers;
        callers = stale->next;
        free(stale);
    }
    unloads_seen = unloads;
}

struct recollection {
    bool is_known;
    void *target;
};

static struct recollection recall(const struct treev_entry *entry, const void *caller)
{
    struct recollection found = {.is_known = false};
    unsigned long long unloads = 0;
    dl_iterate_phdr(read_unloads, &unloads);
    pthread_mutex_lock(&lock);
    forget_stale_sites(unloads);
    for (const struct call_site *site = callers; site && !found.is_known; site = site->next)
        if (site->entry == entry && site->caller == caller)
            found = (struct recollection){.is_known = true, .target = site->target};
    pthread_mutex_unlock(&lock);
    return found;
}

static void remember(struct call_site site)
{
    struct call_site *const kept = malloc(sizeof *kept);
    if (!kept)
        return;
    pthread_mutex_lock(&lock);
    site.next = callers;
    *kept = site;
    callers = kept;
    pthread_mutex_unlock(&lock);
}

void *treev_target_for(struct treev_entry *entry, const void *caller, void **arguments)
{
    if (entry->target)
        return entry->target;
    const struct recollection recalled = recall(entry, caller);
    if (recalled.is_known)
        return recalled.target;
    const struct treev_callee target = treev_target(entry, caller, arguments);
    if (target.function && target.is_for_all_callers)
        entry->target = target.function;
    else
        remember((struct call_site){.entry = entry, .caller = caller, .target = target.function});
    return target.function;
}

int treev_forward(struct treev_entry *entry, const void *caller, void **arguments)
{
    void **const a = arguments;
    int (*const target)(void *, void *, void *, void *, void *, void *, void *, void *, void *,
                        void *) = treev_target_for(entry, caller, arguments);
    if (target)
        return target(a[0], a[1], a[2], a[3], a[4], a[5], a[6], a[7], a[8], a[9]);
    if (entry->stand_in)
        return entry->stand_in(entry, caller, arguments);
    treev_say("neither a back end nor a shared MPI library has %s", entry->name);
    abort();
}
