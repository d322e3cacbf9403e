/* For the MPI tests, which link the back end. They stand between it and the MPI library, to count
 * the calls that go native and to make up nodes, and between it and malloc. */
#ifndef TESTS_SUPPORT_H
#define TESTS_SUPPORT_H

#include "../check.h"
#include "base/block.h"
#include "process/mpi_library.h"
#include "process/process.h"
#include "treev.h"

extern int world_rank, world_size;

void start_test(void);
void finish_test(void);

/* The calls to PMPI_ gathers and scatters that this thread has made. */
extern _Thread_local long native_calls;

/* The peers of the library's latest transfers of bare data. */
extern _Thread_local int last_sent_to, last_received_from;

/* The blocks that it has sent as messages of their own, and its reductions. */
extern _Thread_local long direct_messages, reductions;

/* How often it has given its core away. */
extern _Thread_local long yields;

/* What PMPI_Get_processor_name tells the library; the truth if it is negative. */
extern int fake_node;

/* Has later set-ups find so many cores. If that is more than there are, the ranks take turns all
 * the same. */
void pretend_cores(int cores);

/* The library's system calls for single copies: the bytes that each has moved, and how many calls
 * are left until they fail with `error`, if that is set. */
struct kernel {
    long read, written, calls;
    long good_calls;
    int error;
};
extern struct kernel kernel;

/* What goes wrong with shared memory, if it does `here`. */
struct shm {
    bool here;
    enum { SHM_FULL, SHM_UNMAPPED, SHM_APART } fault;
};
extern struct shm shm;

/* If set, native calls do nothing, and return MPI_ERR_UNKNOWN. */
extern bool natives_refuse;

/* If set, this memory is open only to native calls, and to MPI's sends and receives. */
struct device {
    void *memory;
    size_t bytes;
    bool is_closed_to_self; /* as for an MPI that reaches it only through the network */
};
extern struct device device;

/* If set, the library's clock, in nanoseconds. */
extern int64_t (*fake_clock)(void);

/* For communicators that have made no call yet. */
struct knobs {
    int64_t radix, inline_bytes, direct_bytes, shared_bytes;
};
void force_tree(struct knobs knobs);

/* Between them these reach every branch with blocks of a few ints. The first is the default,
 * and the last the same without shared memory. */
enum { KNOB_SETS = 14 };
struct knobs knob_set(int index);

/* Forces the default knobs with and without shared memory, on one node and on three. */
enum { SETTINGS = 4 };
void force_setting(int index);

MPI_Comm new_comm(void);

/* The value of element `index` of `rank`'s block. */
static inline int value_of(int rank, int index, int salt)
{
    return rank * 7919 + index * 3 + salt;
}

static inline bool is_regular(enum treev_op op)
{
    return op == TREEV_GATHER || op == TREEV_SCATTER || op == TREEV_ALLGATHER;
}

/* One call with count_of(rank, salt) ints a rank; in a regular one, all have as many as rank 0.
 * Checks the data, and returns whether the call ran on the tree. */
typedef int count_fn(int rank, int salt);
bool exchange(enum treev_op op, MPI_Comm comm, int root, count_fn *count_of, int salt);
count_fn few_ints;

/* The same, leaving the checks to the caller. The receivers have room_of ints, -1 in all. */
struct outcome {
    int error_class;
    bool on_tree, right, guards_intact;
};
struct outcome try_exchange(enum treev_op op, MPI_Comm comm, int root, count_fn *count_of,
                            count_fn *room_of, int salt);

/* The library's use of the heap. Setting `fail_in` to n fails its nth allocation from now. */
struct heap {
    _Atomic long allocations, blocks, bytes, peak, fail_in;
};
extern struct heap heap;
void *__real_malloc(size_t size);
void __real_free(void *memory);

/* Memory that is not counted, filled with -1. */
int *new_ints(int64_t count);
#define free_ints __real_free

/* Installs a handler that counts its calls, keeps the latest error and returns. */
extern int handler_calls, handled_error;
void count_errors(MPI_Comm comm);
int class_of(int error);

#endif
