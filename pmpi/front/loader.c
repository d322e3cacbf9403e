/* Finds and opens the back end that was built for an MPI. */
#include "front.h"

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
static atomic_bool is_short_of_resources;
static _Atomic(const void *) served_mpi;
static _Atomic(const struct treev_backend *) in_use;

static bool read_at(int file, void *into, size_t size, size_t offset)
{
    return pread(file, into, size, (off_t)offset) == (ssize_t)size;
}

static bool read_section(int file, const ElfW(Ehdr) * header, size_t index, ElfW(Shdr) * section)
{
    return read_at(file, section, sizeof *section, header->e_shoff + index * sizeof *section);
}

enum fit { UNFIT, BY_ABI, BUILT_FOR_IT };

/* Reads a back end's name and needs from its file, since opening a wrong one loads its MPI. */
static enum fit fit_of(int file, const void *mpi)
{
    ElfW(Ehdr) header;
    ElfW(Shdr) dynamic = {0}, strings;
    ElfW(Dyn) entry;
    if (!read_at(file, &header, sizeof header, 0) || memcmp(header.e_ident, ELFMAG, SELFMAG) != 0)
        return UNFIT;
    for (size_t i = 0; dynamic.sh_type != SHT_DYNAMIC; i++)
        if (i == header.e_shnum || !read_section(file, &header, i, &dynamic))
            return UNFIT;
    if (!read_section(file, &header, dynamic.sh_link, &strings))
        return UNFIT;
    treev_library *const library = treev_library_of(mpi);
    bool same_version = false, needs_it = false, serves_abi = false;
    for (size_t at = 0; at < dynamic.sh_size; at += sizeof entry) {
        char name[NAME_MAX + 1] = "";
        if (!read_at(file, &entry, sizeof entry, dynamic.sh_offset + at) ||
            (entry.d_tag != DT_NEEDED && entry.d_tag != DT_SONAME) ||
            pread(file, name, NAME_MAX, (off_t)(strings.sh_offset + entry.d_un.d_val)) <= 0)
            continue;
        same_version |= entry.d_tag == DT_SONAME && strstr(name, "-" PACKAGE_VERSION "-");
        serves_abi |= entry.d_tag == DT_SONAME && strstr(name, "-mpichabi-");
        /* Not by dlopen, which UCX hooks so that a bare name may lead to another file. */
        needs_it |= entry.d_tag == DT_NEEDED && (!strcmp(name, treev_soname(library)) ||
                                                 !strcmp(name, basename(library->l_name)));
    }
    if (!same_version)
        return UNFIT;
    return needs_it ? BUILT_FOR_IT : serves_abi && treev_has_mpich_abi(mpi) ? BY_ABI : UNFIT;
}

static int is_backend_name(const struct dirent *entry)
{
    return fnmatch("libtreev-*.so*", entry->d_name, 0) == 0;
}

enum { FAILURE_LENGTH = 320 };

static const char *note_errno(void)
{
    is_short_of_resources |= errno == EMFILE || errno == ENFILE || errno == ENOMEM;
    return strerror(errno);
}

static void *open_if_fit(const char *path, const void *mpi, enum fit wanted,
                         char failure[FAILURE_LENGTH])
{
    const int file = open(path, O_RDONLY | O_CLOEXEC);
    if (file < 0) {
        snprintf(failure, FAILURE_LENGTH, ": %s: %s", basename(path), note_errno());
        return NULL;
    }
    const bool fits = fit_of(file, mpi) == wanted;
    close(file);
    if (!fits)
        return NULL;
    void *const handle = dlopen(path, wanted == BY_ABI ? RTLD_LAZY : RTLD_NOW);
    const char *lack = handle ? NULL : dlerror();
    is_short_of_resources |=
        lack && (strstr(lack, strerror(EMFILE)) || strstr(lack, "failed to map"));
    if (handle && wanted == BY_ABI)
        lack = treev_bind_to_mpi(handle, mpi);
    if (handle && !lack)
        lack = treev_unserved_call(handle, mpi);
    if (!lack)
        return handle;
    snprintf(failure, FAILURE_LENGTH, handle ? ": the nearest cannot serve %s" : ": %s", lack);
    if (handle)
        dlclose(handle);
    return NULL;
}

static void *open_first_fit(const void *mpi, char failure[FAILURE_LENGTH])
{
    const char *const directory = treev_start()->own_directory;
    struct dirent **entries = NULL;
    void *handle = NULL;
    const int count = scandir(directory, &entries, is_backend_name, alphasort);
    if (count < 0)
        snprintf(failure, FAILURE_LENGTH, ": %s", note_errno());
    for (enum fit wanted = BUILT_FOR_IT; wanted != UNFIT; wanted--)
        for (int i = 0; !handle && i < count; i++) {
            char *path = NULL;
            if (asprintf(&path, "%s/%s", directory, entries[i]->d_name) < 0)
                continue;
            handle = open_if_fit(path, mpi, wanted, failure);
            free(path);
        }
    for (int i = 0; i < count; i++)
        free(entries[i]);
    free(entries);
    return handle;
}

/* There is no lock: a thread in a constructor holds the dynamic linker's, and would wait for ours.
 * Threads that race here open the same file, and the first to finish publishes it. */
static void load(const void *mpi, char failure[FAILURE_LENGTH])
{
    void *const handle = open_first_fit(mpi, failure);
    const struct treev_backend_interface *const interface =
        handle ? dlsym(handle, "treev_backend_interface") : NULL;
    struct treev_backend *const backend = interface ? malloc(sizeof *backend) : NULL;
    if (!backend)
        return;
    *backend = (struct treev_backend){handle, interface};
    interface->start(treev_start()->working_directory, treev_start()->time);
    if (!atomic_compare_exchange_strong(&in_use, &(const struct treev_backend *){NULL}, backend))
        free(backend);
}

/* A failure is final, since a rank that came late would count the calls differently. */
const struct treev_backend *treev_backend_for(const void *mpi, bool quiet)
{
    static atomic_bool told;
    static char failure[FAILURE_LENGTH]; /* its last byte stays 0, whoever races to write it */
    const void *first = NULL;
    int lock = -1;
    if (!atomic_compare_exchange_strong(&served_mpi, &first, mpi) && first != mpi)
        return NULL;
    if (!treev_has_sought_backend)
        load(mpi, failure);
    treev_has_sought_backend = true;
    if (!in_use && !quiet && is_short_of_resources) {
        treev_say(
            "stopping: rank %d cannot load its back end from %s%s. The other ranks would wait "
            "for it. Raise its limits, or run the job with TREEV_MODE=off.",
            treev_launcher_rank(), treev_start()->own_directory, failure);
        abort();
    }
    if (!in_use && !quiet && !atomic_exchange(&told, true) &&
        treev_become_speaker(TREEV_ON_LOADING, &lock))
        treev_say("no back end for %s in %s%s; using the native calls. If other ranks have one, "
                  "they will wait for this one.",
                  treev_library_of(mpi)->l_name, treev_start()->own_directory, failure);
    return in_use;
}

const struct treev_backend *treev_backend_in_use(void)
{
    return in_use;
}
