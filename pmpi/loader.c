#include "loader.h"

#include "launcher.h"

#include <dirent.h>
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <libgen.h>
#include <limits.h>
#include <link.h>
#include <pthread.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

/* Every MPI defines it and tools leave it alone, so its address identifies the library. */
static const char landmark[] = "PMPI_Get_version";

static char own_path[PATH_MAX];
static void *backend;

/* Now, since the path may be relative and the program may change directory. */
__attribute__((constructor)) static void find_own_path(void)
{
    const int saved = errno;
    Dl_info self;
    if (!dladdr(own_path, &self) || !realpath(self.dli_fname, own_path))
        own_path[0] = '\0';
    errno = saved;
}

/* Looks in a library that is already loaded, and in those that it needs. */
static void *find_in(const char *library, const char *symbol)
{
    void *const handle = dlopen(library, RTLD_LAZY | RTLD_NOLOAD);
    void *const found = handle ? dlsym(handle, symbol) : NULL;
    if (handle)
        dlclose(handle);
    return found;
}

struct nth_library {
    int left;
    char name[PATH_MAX];
};

/* Only copies the name: dlopen inside dl_iterate_phdr can deadlock with another thread's. */
static int name_nth(struct dl_phdr_info *info, size_t size, void *context)
{
    struct nth_library *const nth = context;
    (void)size;
    if (nth->left--)
        return 0;
    snprintf(nth->name, sizeof nth->name, "%s", info->dlpi_name);
    return 1;
}

static bool is_ours(const void *address)
{
    Dl_info self, other;
    return dladdr(own_path, &self) && dladdr(address, &other) && self.dli_fbase == other.dli_fbase;
}

void *treev_find_next(const char *symbol)
{
    void *found = dlsym(RTLD_NEXT, symbol);
    for (int index = 1; !found; index++) { /* 0 is the program */
        struct nth_library nth = {.left = index};
        if (!dl_iterate_phdr(name_nth, &nth))
            break;
        found = find_in(nth.name, symbol);
        if (found && is_ours(found))
            found = NULL;
    }
    return found;
}

static bool read_at(int file, void *into, size_t size, size_t offset)
{
    return pread(file, into, size, (off_t)offset) == (ssize_t)size;
}

static bool read_section(int file, const ElfW(Ehdr) * header, size_t index, ElfW(Shdr) * section)
{
    return read_at(file, section, sizeof *section, header->e_shoff + index * sizeof *section);
}

/* Reads a back end's list of needed libraries, since opening the wrong one would load its MPI. */
static bool is_built_for(int file, const void *mpi)
{
    ElfW(Ehdr) header;
    ElfW(Shdr) dynamic = {0}, strings;
    ElfW(Dyn) entry;
    if (!read_at(file, &header, sizeof header, 0) || memcmp(header.e_ident, ELFMAG, SELFMAG) != 0)
        return false;
    for (size_t i = 0; dynamic.sh_type != SHT_DYNAMIC; i++)
        if (i == header.e_shnum || !read_section(file, &header, i, &dynamic))
            return false;
    if (!read_section(file, &header, dynamic.sh_link, &strings))
        return false;
    for (size_t at = 0; at < dynamic.sh_size; at += sizeof entry) {
        char name[NAME_MAX + 1] = "";
        if (read_at(file, &entry, sizeof entry, dynamic.sh_offset + at) &&
            entry.d_tag == DT_NEEDED &&
            pread(file, name, NAME_MAX, (off_t)(strings.sh_offset + entry.d_un.d_val)) > 0 &&
            find_in(name, landmark) == mpi)
            return true;
    }
    return false;
}

static int is_backend_name(const struct dirent *entry)
{
    return fnmatch("libtreev-*.so*", entry->d_name, 0) == 0;
}

static void open_backend(void)
{
    const char *const directory = dirname(own_path);
    const void *const mpi = treev_find_next(landmark);
    const char *failure = NULL;
    struct dirent **entries = NULL;
    const int count =
        mpi && *directory == '/' ? scandir(directory, &entries, is_backend_name, alphasort) : 0;
    for (int i = 0; i < count; i++) {
        char path[PATH_MAX + NAME_MAX + 2];
        snprintf(path, sizeof path, "%s/%s", directory, entries[i]->d_name);
        const int file = backend ? -1 : open(path, O_RDONLY | O_CLOEXEC);
        if (file >= 0 && is_built_for(file, mpi) && !(backend = dlopen(path, RTLD_NOW)))
            failure = strdupa(dlerror());
        if (file >= 0)
            close(file);
        free(entries[i]);
    }
    free(entries);

    Dl_info library = {.dli_fname = "this program's MPI"};
    if (mpi)
        dladdr(mpi, &library);
    if (!backend && treev_launcher_rank() == 0)
        fprintf(stderr, "treev: no back end for %s in %s%s%s; using the native calls\n",
                library.dli_fname, directory, failure ? ": " : "", failure ? failure : "");
}

void *treev_backend(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, open_backend);
    return backend;
}
