/* A name that calls come in by. The front includes no mpi.h, so every argument is passed at pointer
 * width: that holds an MPICH integer as well as an Open MPI pointer. */
#ifndef TREEV_ENTRY_H
#define TREEV_ENTRY_H

#include "settings/settings.h"

#include <stdatomic.h>

enum { TREEV_MOST_ARGUMENTS = 10 };

enum treev_entry_kind {
    TREEV_PASSED_ON, /* never taken over */
    TREEV_C_CALL,
    TREEV_FORTRAN_CALL,
    TREEV_OWN_CALL /* of treev.h */
};

struct treev_entry;
typedef int treev_stand_in(const struct treev_entry *entry, const void *caller, void **arguments);

struct treev_entry {
    _Atomic(void *) target; /* once known, if it is the same for all callers */
    const char *name;
    const char *last_resort; /* another name to look for, or NULL */
    enum treev_entry_kind kind;
    enum treev_op op;
    int arity;

    /* Where nothing else has the name, the stand-in makes the call by way of the plain one. */
    treev_stand_in *stand_in;
    struct treev_entry *plain;
};

#endif
