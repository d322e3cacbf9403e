/* The front, libtreev.so. It includes no mpi.h, so every argument is passed at pointer width: that
 * holds an MPICH integer as well as an Open MPI pointer. */
#ifndef TREEV_FRONT_H
#define TREEV_FRONT_H

#include "common/backend_interface.h"
#include "common/libraries.h"
#include "job/say.h"
#include "settings/settings.h"

#include <limits.h>
#include <stdatomic.h>
#include <sys/types.h>

enum { TREEV_MOST_ARGUMENTS = 10 };

enum treev_entry_kind {
    TREEV_PASSED_ON, /* never taken over */
    TREEV_C_CALL,
    TREEV_FORTRAN_CALL,
    TREEV_OWN_CALL /* of treev.h */
};

struct treev_entry;
typedef int treev_stand_in(const struct treev_entry *entry, const void *caller, void **arguments);

/* A name that calls come in by. */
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

/* start.c. How the process stood when it loaded us; other constructors may call before ours. */
struct treev_start {
    int64_t time; /* as treev_nanoseconds tells it */
    pid_t process;
    int libraries;                                             /* how many there were */
    char own_directory[PATH_MAX], working_directory[PATH_MAX]; /* empty if unknown */
};

const struct treev_start *treev_start(void);

/* As they were at the first call. */
const struct treev_settings *treev_front_settings(void);

/* prolog.c. Whether this process has treev by an accident that its job's other ranks do not share.
 * The front then takes no call and says nothing. */
bool treev_is_stray(void);

/* callee.c. The function that a call would have reached without treev. */
struct treev_callee {
    void *function; /* NULL if nothing else has the name */
    bool is_for_all_callers;
};

/* `caller` is a return address. */
struct treev_callee treev_callee(const void *caller, const char *name);

/* target.c. The back end's function if the call is taken over, and otherwise the native callee. */
struct treev_callee treev_target(const struct treev_entry *entry, const void *caller,
                                 void **arguments);

/* Tells the back end of an MPI_Comm_idup, if `callee`, the C function's, leads to its MPI. */
void treev_show_idup(const struct treev_entry *entry, const void *callee, void *comm,
                     bool from_fortran);

/* Those that another PMPI tool has had, a bit for each. */
extern atomic_uint treev_ops_of_tools;

/* forward.c. NULL if there is no target. `arguments` has TREEV_MOST_ARGUMENTS elements, here and
 * below. */
void *treev_target_for(struct treev_entry *entry, const void *caller, void **arguments);

int treev_forward(struct treev_entry *entry, const void *caller, void **arguments);

struct treev_backend {
    void *handle; /* for dlsym */
    const struct treev_backend_interface *interface;
};

/* loader.c. `mpi` is the address of its TREEV_LANDMARK. NULL if there is no back end. Only the
 * first MPI that is asked about can have one. */
const struct treev_backend *treev_backend_for(const void *mpi);

/* Tells the user why that MPI has none, once on each host. */
void treev_explain_lack(const void *mpi);

/* NULL if none has been opened. */
const struct treev_backend *treev_backend_in_use(void);
extern atomic_bool treev_has_sought_backend;

/* fitting.c. `mpi` is any address in that library, and `backend` a handle from dlopen. */
enum treev_fit { TREEV_UNFIT, TREEV_FITS_BY_ABI, TREEV_BUILT_FOR_IT };

/* Reads a back end's open file, since loading a wrong one would load its MPI. */
enum treev_fit treev_fit_of(int file, const void *mpi);

/* For a back end that names no MPI library. Returns a function that this one lacks, or NULL. */
const char *treev_bind_to_mpi(void *backend, const void *mpi);

/* Ranks that mix bindings would hang if only some reached treev. Returns a call of the MPI's that
 * would get past the back end, or NULL. */
const char *treev_unserved_call(void *backend, const void *mpi);

/* stand_ins.c */
treev_stand_in treev_large_counts, treev_from_fortran;
treev_stand_in treev_idup_without_info, treev_idup_from_fortran;

#endif
