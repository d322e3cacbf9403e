/* Some programs test for a function by a weak symbol, and then find ours; and a static MPI gives a
 * program only the functions that we do not. So each name works through the plain C call. */
#include "front.h"

#include <stdlib.h>

/* Weak, so that a program with a static MPI exports those that it has. */
extern void *MPIR_F_MPI_IN_PLACE __attribute__((weak)), *MPIR_F_MPI_BOTTOM __attribute__((weak));
extern int mpi_fortran_in_place_ __attribute__((weak)), mpi_fortran_bottom_ __attribute__((weak));

#define HELPER(function)                                                                           \
    {                                                                                              \
        .name = "MPI_" #function, .last_resort = "PMPI_" #function                                 \
    }
#define VALUE(integer) ((void *)(intptr_t)(integer))
#define MPICH_IN_PLACE VALUE(-1)
#define OPEN_MPI_IN_PLACE VALUE(1)

enum kind {
    KIND_in,
    KIND_out,
    KIND_count,
    KIND_counts,
    KIND_displs,
    KIND_type,
    KIND_root,
    KIND_comm
};
#define KIND(kind, name) KIND_##kind,
#define SIGNATURE(number, name, ...) {TREEV_ARGUMENTS_##name(KIND) KIND_comm},
static const enum kind signatures[][TREEV_MOST_ARGUMENTS] = {TREEV_MPI_OPS(SIGNATURE)};

static int ask(struct treev_entry *question, const void *caller, void *comm, int otherwise)
{
    int (*const function)(void *, int *) = treev_target_for(question, caller, NULL);
    if (function)
        function(comm, &otherwise);
    return otherwise;
}

/* How many counts and displacements this rank gives. */
static int table_length(const struct treev_entry *entry, const void *caller, void **arguments)
{
    static struct treev_entry is_inter = HELPER(Comm_test_inter), rank = HELPER(Comm_rank),
                              size = HELPER(Comm_size), remote_size = HELPER(Comm_remote_size);
    enum { LOWEST_PROC_NULL = -2 }; /* MPI_ROOT is lower in every MPI without large counts */
    const bool is_allgather = treev_is_allgather(entry->op);
    const int root = (int)(intptr_t)arguments[entry->arity - 2];
    void *const comm = arguments[entry->arity - 1];
    if (ask(&is_inter, caller, comm, false))
        return is_allgather || root < LOWEST_PROC_NULL ? ask(&remote_size, caller, comm, 0) : 0;
    return is_allgather || ask(&rank, caller, comm, 0) == root ? ask(&size, caller, comm, 1) : 0;
}

/* What does not fit becomes a negative count, for which the MPI raises its own error. */
static int narrow(int64_t count, int64_t displ)
{
    return count == (int)count && (!count || displ == (int)displ) ? (int)count : -1;
}

/* The counts and then the displacements, in memory that is to be freed; NULL if there are none. */
static int *narrow_table(const int64_t *counts, const intptr_t *displs, int length)
{
    if (!length || !counts || !displs)
        return NULL;
    int *const table = calloc(2 * (size_t)length, sizeof *table);
    for (int rank = 0; table && rank < length; rank++) {
        table[rank] = narrow(counts[rank], displs[rank]);
        table[length + rank] = (int)displs[rank];
    }
    return table;
}

int treev_large_counts(const struct treev_entry *entry, const void *caller, void **arguments)
{
    const enum kind *const kinds = signatures[entry->op];
    int *table = NULL;
    for (int i = 0; i < entry->plain->arity; i++) {
        if (kinds[i] == KIND_count)
            arguments[i] = VALUE(narrow((intptr_t)arguments[i], 0));
        if (kinds[i] != KIND_counts)
            continue;
        const int length = table_length(entry, caller, arguments);
        table = narrow_table(arguments[i], arguments[i + 1], length);
        arguments[i] = table;
        arguments[i + 1] = table ? table + length : NULL;
    }
    const int error = treev_forward(entry->plain, caller, arguments);
    free(table);
    return error;
}

/* MPICH's handles are the same in both languages, and it may have no function for this. */
static void *convert(struct treev_entry *conversion, const void *caller, void *handle)
{
    void *(*const function)(void *) = treev_target_for(conversion, caller, NULL);
    return function ? function(handle) : handle;
}

static void *c_comm(const void *caller, const int *comm)
{
    static struct treev_entry comm_f2c = HELPER(Comm_f2c);
    return convert(&comm_f2c, caller, VALUE(*comm));
}

static void *c_buffer(void *address)
{
    const bool is_mpich = &MPIR_F_MPI_IN_PLACE && &MPIR_F_MPI_BOTTOM;
    const void *const bottom = is_mpich ? MPIR_F_MPI_BOTTOM : &mpi_fortran_bottom_;
    const void *const in_place = is_mpich ? MPIR_F_MPI_IN_PLACE : &mpi_fortran_in_place_;
    if (!address || address == bottom)
        return NULL;
    if (address == in_place)
        return is_mpich ? MPICH_IN_PLACE : OPEN_MPI_IN_PLACE;
    return address;
}

static int answer(int *ierror, int error)
{
    if (ierror)
        *ierror = error;
    return error;
}

int treev_from_fortran(const struct treev_entry *entry, const void *caller, void **arguments)
{
    static struct treev_entry type_f2c = HELPER(Type_f2c);
    const enum kind *const kinds = signatures[entry->op];
    for (int i = 0; i < entry->plain->arity; i++) {
        int *const given = arguments[i];
        if (kinds[i] == KIND_in || kinds[i] == KIND_out)
            arguments[i] = c_buffer(given);
        else if (kinds[i] == KIND_count || kinds[i] == KIND_root)
            arguments[i] = VALUE(*given);
        else if (kinds[i] == KIND_type)
            arguments[i] = convert(&type_f2c, caller, VALUE(*given));
        else if (kinds[i] == KIND_comm)
            arguments[i] = c_comm(caller, given);
    }
    const int error = treev_forward(entry->plain, caller, arguments);
    return answer(arguments[entry->arity - 1], error);
}

/* Hints may always be ignored. */
int treev_idup_without_info(const struct treev_entry *entry, const void *caller, void **arguments)
{
    arguments[1] = arguments[2];
    arguments[2] = arguments[3];
    return treev_forward(entry->plain, caller, arguments);
}

int treev_idup_from_fortran(const struct treev_entry *entry, const void *caller, void **arguments)
{
    static struct treev_entry comm_c2f = HELPER(Comm_c2f), request_c2f = HELPER(Request_c2f);
    int **const results = (int **)arguments + entry->arity - 3;
    void *comm = NULL, *request = NULL;
    const int error = treev_forward(
        entry->plain, caller,
        (void *[TREEV_MOST_ARGUMENTS]){c_comm(caller, arguments[0]), &comm, &request});
    if (!error) {
        *results[0] = (int)(intptr_t)convert(&comm_c2f, caller, comm);
        *results[1] = (int)(intptr_t)convert(&request_c2f, caller, request);
    }
    return answer(results[2], error);
}
