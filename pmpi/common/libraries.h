/* The libraries of this process, as the dynamic linker has loaded and bound them. No MPI here. */
#ifndef TREEV_LIBRARIES_H
#define TREEV_LIBRARIES_H

#include <link.h>
#include <stdbool.h>

/* Every MPI defines it and tools leave it alone, so its address identifies the library. */
#define TREEV_LANDMARK "PMPI_Get_version"

typedef const struct link_map treev_library;

/* NULL for an address in none. */
treev_library *treev_library_of(const void *address);

/* Whether it is a front or a back end of treev's. */
bool treev_is_own(treev_library *library);

/* The head of the list that any library is in. */
treev_library *treev_program_of(treev_library *library);

/* With the program. */
int treev_count_libraries(void);

/* Looks in a library that is already loaded, and in those that it needs. */
void *treev_find_in(const char *library, const char *symbol);

/* Asks the libraries, the latest first, until one gives an answer. */
typedef void *treev_library_fn(treev_library *library, const char *symbol);
void *treev_ask_libraries(treev_library_fn *ask, const char *symbol);

/* The first definition in any library but treev's own, even if opened with RTLD_LOCAL. */
void *treev_find_anywhere(const char *symbol);

/* The MPI library's own Fortran routine of this name, by its profiling name; NULL if none is
 * loaded. */
void *treev_find_binding(const char *name);

/* Empty if it has none. */
const char *treev_soname(treev_library *library);

/* Whether another library may ask for it by this name. */
bool treev_goes_by(treev_library *library, const char *name);

/* Whether `library` itself asks for `other` to be loaded. */
bool treev_needs(treev_library *library, treev_library *other);

/* A name that a library leaves to the dynamic linker, and the slot that gets the address. */
struct treev_reference {
    const char *name;
    void **slot;
    bool is_defined_here, is_weak;
};

/* Reads the next reference and moves the cursor on, which starts at 0; false after the last. */
bool treev_next_reference(treev_library *library, size_t *cursor,
                          struct treev_reference *reference);

/* NULL if the library has no reference to the name. */
void **treev_slot_for(treev_library *library, const char *name);

/* Binds a reference anew, even if the dynamic linker has made its slot read-only. */
bool treev_rebind(void **slot, void *address);

#endif
