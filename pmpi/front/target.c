/* A call is taken over only if it would have led to an MPI with a back end. Other things have MPI's
 * names too: the stubs of serial libraries, and layers that translate from another ABI. */
#include "front.h"

#include <dlfcn.h>
#include <string.h>
#include <strings.h>

atomic_uint treev_ops_of_tools;

static const void *mpi_behind(treev_library *library)
{
    const void *const needed = treev_find_in(library->l_name, TREEV_LANDMARK);
    return needed ? needed : dlsym(RTLD_DEFAULT, TREEV_LANDMARK);
}

static bool defines(treev_library *library, const char *name)
{
    return treev_library_of(treev_find_in(library->l_name, name)) == library;
}

/* Profilers and Fortran bindings call PMPI_. A few small tools find the next function by dlsym;
 * unlike stubs and layers, they do not provide a whole MPI. */
static bool passes_calls_on(treev_library *library, const struct treev_entry *entry)
{
    struct treev_reference reference;
    for (size_t cursor = 0; treev_next_reference(library, &cursor, &reference);)
        if (!reference.is_defined_here && !strncasecmp(reference.name, "pmpi_", 5))
            return true;
    return entry->kind != TREEV_FORTRAN_CALL && treev_slot_for(library, "dlsym") &&
           !defines(library, "MPI_Comm_size");
}

static bool is_binding_of_mpi(treev_library *library, const struct treev_entry *entry)
{
    return entry->kind == TREEV_FORTRAN_CALL &&
           treev_library_of(treev_find_binding(entry->name)) == library &&
           treev_find_in(library->l_name, TREEV_LANDMARK);
}

/* MPICH's bindings call the C functions, and then the call is taken there. */
static bool is_last_chance(const struct treev_entry *entry)
{
    if (entry->kind != TREEV_FORTRAN_CALL)
        return true;
    treev_library *const binding = treev_library_of(treev_find_binding(entry->name));
    return binding && !treev_slot_for(binding, entry->plain->name);
}

/* `is_direct` says that the call would reach the MPI next, and not a tool. */
static bool is_wanted(const struct treev_entry *entry, bool is_direct)
{
    const struct treev_settings *const settings = treev_front_settings();
    if (entry->kind == TREEV_OWN_CALL)
        return true;
    if (settings->mode == TREEV_MODE_OFF)
        return false;
    if (is_direct)
        return treev_is_named(settings, entry->op);
    return treev_is_named_over_tool(settings, entry->op);
}

/* A tool in front of the MPI may be a layer whose communicators are another ABI's. */
static void *backend_function(const struct treev_entry *entry, const void *mpi, bool is_direct,
                              void **arguments)
{
    const struct treev_backend *const backend = treev_backend_for(mpi);
    if (!backend) {
        if (treev_front_settings()->mode != TREEV_MODE_OFF)
            treev_explain_lack(mpi);
        return NULL;
    }
    if (!is_direct && entry->kind == TREEV_C_CALL &&
        !backend->interface->is_communicator(arguments[entry->arity - 1]))
        return NULL;
    void *const function = dlsym(backend->handle, entry->name);
    return treev_library_of(function) == treev_library_of(backend->interface) ? function : NULL;
}

static void *take_over(const struct treev_entry *entry, const void *callee, void **arguments)
{
    treev_library *const library = treev_library_of(callee);
    const void *const mpi = library ? mpi_behind(library) : NULL;
    if (!mpi || !is_last_chance(entry) || treev_is_stray())
        return NULL;
    const bool is_direct = library == treev_library_of(mpi) || is_binding_of_mpi(library, entry);
    if (!is_direct && !passes_calls_on(library, entry))
        return NULL;
    /* For the report, the back end counts a call that is not wanted, and then makes the same one.
     */
    const bool is_counted = is_direct && treev_front_settings()->report;
    if (is_counted || is_wanted(entry, is_direct))
        return backend_function(entry, mpi, is_direct, arguments);
    if (!is_direct)
        treev_ops_of_tools |= 1U << entry->op;
    return NULL;
}

struct treev_callee treev_target(const struct treev_entry *entry, const void *caller,
                                 void **arguments)
{
    const bool is_own = entry->kind == TREEV_OWN_CALL;
    struct treev_callee callee = treev_callee(caller, is_own ? TREEV_LANDMARK : entry->name);
    if (is_own && !callee.function) /* the MPI may come before us */
        callee.function = dlsym(RTLD_DEFAULT, TREEV_LANDMARK);
    void *taken = NULL;
    if (callee.function && entry->kind != TREEV_PASSED_ON)
        taken = take_over(entry, callee.function, arguments);
    if (taken || is_own)
        callee.function = taken;
    if (!callee.function && entry->last_resort) {
        callee.function = dlsym(RTLD_DEFAULT, entry->last_resort);
        if (!callee.function)
            callee = treev_callee(caller, entry->last_resort);
    }
    dlerror(); /* our failed look-ups are not the program's */
    return callee;
}

/* Whether the back end may be shown a call to `callee`. `comm` is NULL if it is not a C handle. */
static bool leads_to_backend(const struct treev_entry *entry, const void *callee, void *comm)
{
    treev_library *const library = treev_library_of(callee);
    const void *const mpi = library ? mpi_behind(library) : NULL;
    if (!mpi || treev_is_stray())
        return false;
    const bool is_direct = library == treev_library_of(mpi);
    if (!is_direct && !passes_calls_on(library, entry))
        return false;
    const struct treev_backend *const backend = treev_backend_for(mpi);
    return backend && (is_direct || !comm || backend->interface->is_communicator(comm));
}

void treev_show_idup(const struct treev_entry *entry, const void *callee, void *comm,
                     bool from_fortran)
{
    static _Atomic(const void *) served, unserved; /* the latest callee of each kind */
    if (!callee || callee == unserved || treev_front_settings()->mode == TREEV_MODE_OFF)
        return;
    if (callee != served) {
        const bool leads = leads_to_backend(entry, callee, from_fortran ? NULL : comm);
        dlerror(); /* our failed look-ups are not the program's */
        if (!leads) {
            unserved = callee;
            return;
        }
        served = callee;
    }
    treev_backend_in_use()->interface->notice_idup(comm, from_fortran);
}
