/* The linker's --wrap leads the library's calls here. */
#include "backend/parameters.h"
#include "base/nanoseconds.h"
#include "call/tags.h"
#include "support.h"

#include <errno.h>
#include <malloc.h>
#include <sched.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/shm.h>
#include <sys/stat.h>
#include <sys/uio.h>

_Thread_local long native_calls;
int fake_node;
struct heap heap;

struct device device;
bool natives_refuse;

static void open_device(bool is_open)
{
    if (device.memory)
        mprotect(device.memory, device.bytes, is_open ? PROT_READ | PROT_WRITE : PROT_NONE);
}

/* An all-gather on MPI_COMM_SELF is how the library copies between two derived types. */
static void count_call(enum treev_op op, MPI_Comm comm)
{
    native_calls += op != TREEV_ALLGATHER || comm != MPI_COMM_SELF;
}

#define COUNTED(number, name, function, suffix)                                                    \
    __typeof__(PMPI_##function##suffix) __real_PMPI_##function##suffix,                            \
        __wrap_PMPI_##function##suffix;                                                            \
    int __wrap_PMPI_##function##suffix(TREEV_PARAMETERS(name, suffix))                             \
    {                                                                                              \
        count_call(number, comm);                                                                  \
        open_device(true);                                                                         \
        const int error =                                                                          \
            natives_refuse ? MPI_ERR_UNKNOWN : __real_PMPI_##function##suffix(TREEV_NAMES(name));  \
        open_device(false);                                                                        \
        return error;                                                                              \
    }
#define PLAIN(number, name, function) COUNTED(number, name, function, )
#define WIDE(number, name, function) COUNTED(number, name, function, _c)

TREEV_MPI_OPS(PLAIN)
#ifdef HAVE_PMPI_GATHERV_C
TREEV_MPI_OPS(WIDE)
#endif

__typeof__(PMPI_Get_processor_name) __real_PMPI_Get_processor_name, __wrap_PMPI_Get_processor_name;
int __wrap_PMPI_Get_processor_name(char *name, int *length)
{
    if (fake_node < 0)
        return __real_PMPI_Get_processor_name(name, length);
    *length = snprintf(name, MPI_MAX_PROCESSOR_NAME, "node%d", fake_node);
    return MPI_SUCCESS;
}

static int fake_cores;

void pretend_cores(int cores)
{
    fake_cores = cores;
    treev_settings();
    treev_process.is_crowded = false;
}

__typeof__(sched_getaffinity) __real_sched_getaffinity, __wrap_sched_getaffinity;
int __wrap_sched_getaffinity(pid_t process, size_t bytes, cpu_set_t *cores)
{
    if (!fake_cores)
        return __real_sched_getaffinity(process, bytes, cores);
    CPU_ZERO(cores);
    CPU_SET(world_rank % fake_cores, cores);
    return 0;
}

_Thread_local long yields;

__typeof__(sched_yield) __real_sched_yield, __wrap_sched_yield;
int __wrap_sched_yield(void)
{
    yields++;
    return __real_sched_yield();
}

struct kernel kernel;

/* The last good call moves only a part, as the kernel's does at a page that it cannot pin. */
static ssize_t copy(__typeof__(process_vm_readv) *move, long *bytes, pid_t process,
                    const struct iovec *local, unsigned long parts, struct iovec remote)
{
    kernel.calls++;
    if (kernel.error && kernel.good_calls <= 0) {
        errno = kernel.error;
        return -1;
    }
    kernel.good_calls--;
    if (kernel.error && !kernel.good_calls && remote.iov_len > 4096)
        remote.iov_len = 4096;
    const ssize_t moved = move(process, local, parts, &remote, 1, 0);
    *bytes += moved > (ssize_t)sizeof(uint64_t) ? moved : 0; /* not the look at a peer's word */
    return moved;
}

#define SINGLE_COPY(name, counter)                                                                 \
    __typeof__(name) __real_##name, __wrap_##name;                                                 \
    ssize_t __wrap_##name(pid_t process, const struct iovec *local, unsigned long parts,           \
                          const struct iovec *remote, unsigned long remote_parts,                  \
                          unsigned long flags)                                                     \
    {                                                                                              \
        CHECK(remote_parts == 1 && !flags);                                                        \
        return copy(__real_##name, &kernel.counter, process, local, parts, *remote);               \
    }
SINGLE_COPY(process_vm_readv, read)
SINGLE_COPY(process_vm_writev, written)

struct shm shm;

__typeof__(shmget) __real_shmget, __wrap_shmget;
int __wrap_shmget(key_t key, size_t bytes, int flags)
{
    return shm.here && shm.fault == SHM_FULL ? -1 : __real_shmget(key, bytes, flags);
}

__typeof__(shmat) __real_shmat, __wrap_shmat;
void *__wrap_shmat(int id, const void *address, int flags)
{
    struct shmid_ds status;
    if (!shm.here || shm.fault != SHM_APART)
        return __real_shmat(shm.here && shm.fault == SHM_UNMAPPED ? -1 : id, address, flags);
    CHECK(shmctl(id, IPC_STAT, &status) == 0);
    const int other = __real_shmget(IPC_PRIVATE, status.shm_segsz, S_IRUSR | S_IWUSR);
    void *const memory = __real_shmat(other, address, flags);
    shmctl(other, IPC_RMID, NULL);
    return memory;
}

#define ON_DEVICE(name, parameters, arguments)                                                     \
    __typeof__(name) __real_##name, __wrap_##name;                                                 \
    int __wrap_##name parameters                                                                   \
    {                                                                                              \
        open_device(true);                                                                         \
        const int error = __real_##name arguments;                                                 \
        open_device(false);                                                                        \
        return error;                                                                              \
    }
ON_DEVICE(PMPI_Test, (MPI_Request * a, int *b, MPI_Status *c), (a, b, c))
ON_DEVICE(PMPI_Testany, (int a, MPI_Request *b, int *c, int *d, MPI_Status *e), (a, b, c, d, e))

__typeof__(PMPI_Sendrecv) __real_PMPI_Sendrecv, __wrap_PMPI_Sendrecv;
int __wrap_PMPI_Sendrecv(const void *a, int b, MPI_Datatype c, int d, int e, void *f, int g,
                         MPI_Datatype h, int i, int j, MPI_Comm k, MPI_Status *l)
{
    open_device(!device.is_closed_to_self);
    const int error = __real_PMPI_Sendrecv(a, b, c, d, e, f, g, h, i, j, k, l);
    open_device(false);
    return error;
}

int64_t (*fake_clock)(void);

__typeof__(treev_nanoseconds) __real_treev_nanoseconds, __wrap_treev_nanoseconds;
int64_t __wrap_treev_nanoseconds(void)
{
    return fake_clock ? fake_clock() : __real_treev_nanoseconds();
}

_Thread_local int last_sent_to, last_received_from;
_Thread_local long direct_messages, reductions;

__typeof__(PMPI_Iallreduce) __real_PMPI_Iallreduce, __wrap_PMPI_Iallreduce;
int __wrap_PMPI_Iallreduce(const void *in, void *out, int count, MPI_Datatype type, MPI_Op op,
                           MPI_Comm comm, MPI_Request *request)
{
    reductions++;
    return __real_PMPI_Iallreduce(in, out, count, type, op, comm, request);
}

__typeof__(PMPI_Isend) __real_PMPI_Isend, __wrap_PMPI_Isend;
int __wrap_PMPI_Isend(const void *data, int count, MPI_Datatype type, int to, int tag,
                      MPI_Comm comm, MPI_Request *request)
{
    if (tag >= TREEV_TAG_DIRECT)
        last_sent_to = to;
    direct_messages += tag >= TREEV_TAG_DIRECT && tag < TREEV_TAG_BUNDLE;
    open_device(true);
    const int error = __real_PMPI_Isend(data, count, type, to, tag, comm, request);
    open_device(false);
    return error;
}

__typeof__(PMPI_Irecv) __real_PMPI_Irecv, __wrap_PMPI_Irecv;
int __wrap_PMPI_Irecv(void *data, int count, MPI_Datatype type, int from, int tag, MPI_Comm comm,
                      MPI_Request *request)
{
    if (tag >= TREEV_TAG_DIRECT)
        last_received_from = from;
    open_device(true);
    const int error = __real_PMPI_Irecv(data, count, type, from, tag, comm, request);
    open_device(false);
    return error;
}

void *__wrap_malloc(size_t size);
void *__wrap_calloc(size_t count, size_t size);
void *__wrap_realloc(void *memory, size_t size);
void __wrap_free(void *memory);

void *__wrap_malloc(size_t size)
{
    void *const memory = heap.fail_in && --heap.fail_in == 0 ? NULL : __real_malloc(size);
    heap.allocations++;
    heap.blocks += memory != NULL;
    heap.bytes += (long)malloc_usable_size(memory);
    if (heap.bytes > heap.peak)
        heap.peak = heap.bytes;
    return memory;
}

void *__wrap_calloc(size_t count, size_t size)
{
    void *const memory = __wrap_malloc(count * size);
    return memory ? memset(memory, 0, count * size) : NULL;
}

void __wrap_free(void *memory)
{
    heap.blocks -= memory != NULL;
    heap.bytes -= (long)malloc_usable_size(memory);
    __real_free(memory);
}

void *__wrap_realloc(void *memory, size_t size)
{
    void *const moved = __wrap_malloc(size);
    if (moved && memory) {
        memcpy(moved, memory,
               size < malloc_usable_size(memory) ? size : malloc_usable_size(memory));
        __wrap_free(memory);
    }
    return moved;
}
