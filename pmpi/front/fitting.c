/* Whether a back end will do for an MPI that it may not have been built on. */
#include "front.h"

#include <dlfcn.h>
#include <fnmatch.h>
#include <string.h>
#include <unistd.h>

static void *find_in_mpi(const void *mpi, const char *name)
{
    return treev_find_in(treev_library_of(mpi)->l_name, name);
}

/* Questions that take no handle, and so are safe in any ABI. MPICH's has held since before MPI 3.1.
 * Its communicators are ints, with their kind in four bits. */
static bool answers_like_mpich(const void *mpi)
{
    enum { KIND_BITS = 0x3c000000, COMMUNICATOR = 0x04000000 };
    int (*const get_version)(int *, int *) = find_in_mpi(mpi, "PMPI_Get_version");
    int (*const ask_initialized)(int *) = find_in_mpi(mpi, "PMPI_Initialized");
    int (*const get_parent)(void *) = find_in_mpi(mpi, "PMPI_Comm_get_parent");
    if (!get_version || !ask_initialized || !get_parent)
        return false;
    int major = 0, minor = 0, initialized = 0;
    get_version(&major, &minor);
    ask_initialized(&initialized);
    if (10 * major + minor < 31 || !initialized)
        return false;
    _Alignas(void *) int parent[2] = {0, -1}; /* a pointer would overwrite both */
    get_parent(parent);
    return (parent[0] & KIND_BITS) == COMMUNICATOR && parent[1] == -1;
}

/* The ABI's members promise version 12 and the functions that their mpi.h names. The number alone
 * proves nothing: Open MPI 1.10 had it too. Version 0, as in MVAPICH 4, promises nothing. */
static bool has_mpich_abi(const void *mpi)
{
    const char *const soname = treev_soname(treev_library_of(mpi));
    if (!find_in_mpi(mpi, "MPIR_Dup_fn") || find_in_mpi(mpi, "ompi_mpi_comm_world"))
        return false;
    if (fnmatch("libmpi*.so.12", soname, 0) == 0)
        return true;
    return fnmatch("libmpi*.so.0", soname, 0) == 0 && answers_like_mpich(mpi);
}

static bool read_at(int file, void *into, size_t size, size_t offset)
{
    return pread(file, into, size, (off_t)offset) == (ssize_t)size;
}

static bool read_section(int file, const ElfW(Ehdr) * header, size_t index, ElfW(Shdr) * section)
{
    return read_at(file, section, sizeof *section, header->e_shoff + index * sizeof *section);
}

/* The sections that hold a library's name and needs. */
struct sections {
    ElfW(Shdr) dynamic, strings;
};

static bool read_sections(int file, struct sections *sections)
{
    ElfW(Ehdr) header;
    if (!read_at(file, &header, sizeof header, 0) || memcmp(header.e_ident, ELFMAG, SELFMAG) != 0)
        return false;
    for (size_t i = 0; i < header.e_shnum; i++) {
        if (!read_section(file, &header, i, &sections->dynamic))
            return false;
        if (sections->dynamic.sh_type == SHT_DYNAMIC)
            return read_section(file, &header, sections->dynamic.sh_link, &sections->strings);
    }
    return false;
}

/* Whether the entry at this offset of the dynamic section is of this kind. If so, reads its name.
 */
static bool read_name(int file, const struct sections *sections, size_t at, long kind,
                      char name[NAME_MAX + 1])
{
    ElfW(Dyn) entry;
    if (!read_at(file, &entry, sizeof entry, sections->dynamic.sh_offset + at) ||
        entry.d_tag != kind)
        return false;
    return pread(file, name, NAME_MAX, (off_t)(sections->strings.sh_offset + entry.d_un.d_val)) > 0;
}

enum treev_fit treev_fit_of(int file, const void *mpi)
{
    struct sections sections;
    char soname[NAME_MAX + 1] = "";
    bool needs_it = false;
    if (!read_sections(file, &sections))
        return TREEV_UNFIT;
    for (size_t at = 0; at < sections.dynamic.sh_size; at += sizeof(ElfW(Dyn))) {
        char needed[NAME_MAX + 1] = "";
        read_name(file, &sections, at, DT_SONAME, soname);
        /* Not by dlopen, which UCX hooks so that a bare name may lead to another file. */
        if (read_name(file, &sections, at, DT_NEEDED, needed))
            needs_it |= treev_goes_by(treev_library_of(mpi), needed);
    }
    if (!strstr(soname, "-" PACKAGE_VERSION "-"))
        return TREEV_UNFIT;
    if (needs_it)
        return TREEV_BUILT_FOR_IT;
    return strstr(soname, "-mpichabi-") && has_mpich_abi(mpi) ? TREEV_FITS_BY_ABI : TREEV_UNFIT;
}

/* By hand, since the MPI may have been opened with RTLD_LOCAL. A _c call is only ever made for a
 * program that has made it. */
const char *treev_bind_to_mpi(void *backend, const void *mpi)
{
    treev_library *library = NULL;
    struct treev_reference reference;
    dlinfo(backend, RTLD_DI_LINKMAP, &library);
    for (size_t cursor = 0; treev_next_reference(library, &cursor, &reference);) {
        if (reference.is_defined_here || !strstr(reference.name, "MPI"))
            continue;
        void *const function = find_in_mpi(mpi, reference.name);
        const bool is_optional = reference.is_weak || fnmatch("*_c", reference.name, 0) == 0;
        if (!function && !is_optional)
            return reference.name;
        if (!treev_rebind(reference.slot, function))
            return reference.name;
    }
    return NULL;
}

static bool defines(void *backend, const char *name)
{
    return treev_library_of(dlsym(backend, name)) ==
           treev_library_of(dlsym(backend, "treev_backend_interface"));
}

const char *treev_unserved_call(void *backend, const void *mpi)
{
    static const char *const routines[] = {"mpi_gatherv_", "mpi_gatherv_f08_",
                                           "mpi_gatherv_f08ts_"};
    if (find_in_mpi(mpi, "PMPI_Gatherv_c") && !defines(backend, "MPI_Gatherv_c"))
        return "MPI_Gatherv_c";
    /* Open MPI's back end converts the arguments of the first two itself. */
    const int first = find_in_mpi(mpi, "ompi_mpi_comm_world") ? 2 : 0;
    for (int i = first; i < TREEV_LENGTH(routines); i++) {
        treev_library *const binding = treev_library_of(treev_find_binding(routines[i]));
        if (binding && !treev_slot_for(binding, "MPI_Gatherv") &&
            !treev_slot_for(binding, "PMPI_Gatherv"))
            return routines[i];
    }
    return NULL;
}
