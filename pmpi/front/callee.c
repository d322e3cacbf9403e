/* The dynamic linker binds a name to the first global definition, and failing that to the first in
 * the group of libraries that one dlopen brought in. A library can turn global later, as Open MPI
 * does in MPI_Init; that does not change what was bound before. */
#include "front.h"

#include <dlfcn.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

static int position_of(treev_library *library)
{
    int position = 0;
    for (treev_library *earlier = library->l_prev; earlier; earlier = earlier->l_prev)
        position++;
    return position;
}

struct group {
    treev_library *member;
    int first_opened; /* the position of the first library that came by dlopen */
    char *head;
};

/* Libraries are listed after the one that needs them. In this callback the list stands still. */
static int find_head(struct dl_phdr_info *info, size_t size, void *context)
{
    struct group *const group = context;
    treev_library *head = group->member, *earlier = head;
    (void)info, (void)size;
    for (int left = position_of(head) - group->first_opened; left > 0; left--) {
        earlier = earlier->l_prev;
        if (treev_needs(earlier, head))
            head = earlier;
    }
    group->head = strdup(head->l_name);
    return 1;
}

static void *find_in_group(treev_library *member, const char *name)
{
    struct group group = {.member = member, .first_opened = treev_start()->libraries};
    dl_iterate_phdr(find_head, &group);
    void *const found = group.head ? treev_find_in(group.head, name) : NULL;
    free(group.head);
    return treev_is_own(treev_library_of(found)) ? NULL : found;
}

static bool has_mpi_calls_bound_to(treev_library *library, treev_library *target)
{
    struct treev_reference reference;
    for (size_t cursor = 0; treev_next_reference(library, &cursor, &reference);)
        if (!strncasecmp(reference.name, "mpi_", 4) && treev_library_of(*reference.slot) == target)
            return true;
    return false;
}

static void *bound_for(treev_library *library, const char *name)
{
    void *const global = dlsym(RTLD_NEXT, name), *const local = find_in_group(library, name);
    if (!local || (global && has_mpi_calls_bound_to(library, treev_library_of(global))))
        return global;
    return local;
}

static void *bound_if_named(treev_library *library, const char *name)
{
    if (treev_is_own(library) || !treev_slot_for(library, name))
        return NULL;
    return bound_for(library, name);
}

struct treev_callee treev_callee(const void *caller, const char *name)
{
    void *function = dlsym(RTLD_NEXT, name);
    if (function && position_of(treev_library_of(function)) < treev_start()->libraries)
        return (struct treev_callee){.function = function, .is_for_all_callers = true};

    treev_library *const library = treev_library_of(caller);
    function = library ? bound_if_named(library, name) : NULL;
    if (!function) /* after a tail call, the return address lies elsewhere */
        function = treev_ask_libraries(bound_if_named, name);
    if (!function)
        function = library ? bound_for(library, name) : dlsym(RTLD_NEXT, name);
    if (!function)
        function = treev_find_anywhere(name);
    return (struct treev_callee){.function = function, .is_for_all_callers = false};
}
