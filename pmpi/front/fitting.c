/* Whether a back end will do for an MPI that it may not have been built on. */
#include "front.h"

#include <dlfcn.h>
#include <fnmatch.h>
#include <string.h>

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
    int major = 0, minor = 0, initialized = 0;
    _Alignas(void *) int parent[2] = {0, -1};
    return get_version && ask_initialized && get_parent && !get_version(&major, &minor) &&
           10 * major + minor >= 31 && !ask_initialized(&initialized) && initialized &&
           !get_parent(parent) && (parent[0] & KIND_BITS) == COMMUNICATOR && parent[1] == -1;
}

/* The ABI's members promise version 12 and the functions that their mpi.h names. The number alone
 * proves nothing: Open MPI 1.10 had it too. Version 0, as in MVAPICH 4, promises nothing either
 * way.
 */
bool treev_has_mpich_abi(const void *mpi)
{
    const char *const soname = treev_soname(treev_library_of(mpi));
    return find_in_mpi(mpi, "MPIR_Dup_fn") && !find_in_mpi(mpi, "ompi_mpi_comm_world") &&
           (fnmatch("libmpi*.so.12", soname, 0) == 0 ||
            (fnmatch("libmpi*.so.0", soname, 0) == 0 && answers_like_mpich(mpi)));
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
        const bool optional = reference.is_weak || fnmatch("*_c", reference.name, 0) == 0;
        if ((!function && !optional) || !treev_rebind(reference.slot, function))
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
    for (size_t i = find_in_mpi(mpi, "ompi_mpi_comm_world") ? 2 : 0;
         i < sizeof routines / sizeof *routines; i++) {
        treev_library *const binding = treev_library_of(treev_find_binding(routines[i]));
        if (binding && !treev_slot_for(binding, "MPI_Gatherv") &&
            !treev_slot_for(binding, "PMPI_Gatherv"))
            return routines[i];
    }
    return NULL;
}
