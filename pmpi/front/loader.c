/* Finds and opens the back end that was built for an MPI. */
#include "front.h"

#include "job/launcher.h"

#include <dirent.h>
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

atomic_bool treev_has_sought_backend;
static _Atomic(const void *) served_mpi;
static _Atomic(const struct treev_backend *) in_use;

/* Why there is no back end. Its last byte stays 0, whoever races to write it. */
static char failure[320];
static atomic_bool is_short_of_resources;

static void note_errno(const char *file)
{
    is_short_of_resources |= errno == EMFILE || errno == ENFILE || errno == ENOMEM;
    snprintf(failure, sizeof failure, ": %s: %s", basename(file), strerror(errno));
}

static void note_dlerror(void)
{
    const char *const error = dlerror();
    is_short_of_resources |= strstr(error, strerror(EMFILE)) || strstr(error, "failed to map");
    snprintf(failure, sizeof failure, ": %s", error);
}

static enum treev_fit fit_of(const char *path, const void *mpi)
{
    const int file = open(path, O_RDONLY | O_CLOEXEC);
    if (file < 0) {
        note_errno(path);
        return TREEV_UNFIT;
    }
    const enum treev_fit fit = treev_fit_of(file, mpi);
    close(file);
    return fit;
}

static void *open_backend(const char *path, const void *mpi, enum treev_fit fit)
{
    void *const handle = dlopen(path, fit == TREEV_FITS_BY_ABI ? RTLD_LAZY : RTLD_NOW);
    if (!handle) {
        note_dlerror();
        return NULL;
    }
    const char *lack = fit == TREEV_FITS_BY_ABI ? treev_bind_to_mpi(handle, mpi) : NULL;
    if (!lack)
        lack = treev_unserved_call(handle, mpi);
    if (!lack)
        return handle;
    snprintf(failure, sizeof failure, ": the nearest cannot serve %s", lack);
    dlclose(handle);
    return NULL;
}

static void *open_first(struct dirent **entries, int count, const void *mpi, enum treev_fit wanted)
{
    void *handle = NULL;
    for (int i = 0; !handle && i < count; i++) {
        char *path = NULL;
        if (asprintf(&path, "%s/%s", treev_start()->own_directory, entries[i]->d_name) < 0)
            continue;
        if (fit_of(path, mpi) == wanted)
            handle = open_backend(path, mpi, wanted);
        free(path);
    }
    return handle;
}

static int is_backend_name(const struct dirent *entry)
{
    return fnmatch("libtreev-*.so*", entry->d_name, 0) == 0;
}

static void *open_best(const void *mpi)
{
    struct dirent **entries = NULL;
    const int count = scandir(treev_start()->own_directory, &entries, is_backend_name, alphasort);
    if (count < 0)
        note_errno(treev_start()->own_directory);
    void *handle = open_first(entries, count, mpi, TREEV_BUILT_FOR_IT);
    if (!handle)
        handle = open_first(entries, count, mpi, TREEV_FITS_BY_ABI);
    for (int i = 0; i < count; i++)
        free(entries[i]);
    free(entries);
    return handle;
}

/* There is no lock: a thread in a constructor holds the dynamic linker's, and would wait for ours.
 * Threads that race here open the same file, and the first to finish publishes it. */
static void load(const void *mpi)
{
    void *const handle = open_best(mpi);
    const struct treev_backend_interface *const interface =
        handle ? dlsym(handle, "treev_backend_interface") : NULL;
    struct treev_backend *const backend = interface ? malloc(sizeof *backend) : NULL;
    if (!backend)
        return;
    *backend = (struct treev_backend){handle, interface};
    interface->start(treev_library_of(interface)->l_name, treev_start()->working_directory,
                     treev_start()->time);
    const struct treev_backend *none = NULL;
    if (!atomic_compare_exchange_strong(&in_use, &none, backend))
        free(backend);
}

/* A failure is final, since a rank that came late would count the calls differently. */
const struct treev_backend *treev_backend_for(const void *mpi)
{
    const void *none = NULL;
    atomic_compare_exchange_strong(&served_mpi, &none, mpi);
    if (served_mpi != mpi)
        return NULL;
    if (!treev_has_sought_backend)
        load(mpi);
    treev_has_sought_backend = true;
    return in_use;
}

void treev_explain_lack(const void *mpi)
{
    static atomic_flag has_told = ATOMIC_FLAG_INIT;
    if (served_mpi != mpi)
        return;
    if (is_short_of_resources) {
        treev_say(
            "stopping: rank %d cannot load its back end from %s%s. The other ranks would wait "
            "for it. Raise its limits, or run the job with TREEV_MODE=off.",
            treev_ask_launcher().rank, treev_start()->own_directory, failure);
        abort();
    }
    if (atomic_flag_test_and_set(&has_told))
        return;
    if (treev_ask_to_speak(TREEV_ON_LOADING).is_chosen)
        treev_say("no back end for %s in %s%s; using the native calls. If other ranks have one, "
                  "they will wait for this one.",
                  treev_library_of(mpi)->l_name, treev_start()->own_directory, failure);
}

const struct treev_backend *treev_backend_in_use(void)
{
    return in_use;
}
