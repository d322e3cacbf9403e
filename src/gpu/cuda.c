/* NVIDIA's driver. The constants are those of cuda.h. */
#include "drivers.h"

#include <dlfcn.h>
#include <stdint.h>

enum { SUCCESS = 0, NOT_INITIALIZED = 3, DEINITIALIZED = 4, STUB_LIBRARY = 34, NO_DEVICE = 100 };
enum { ATTRIBUTE_CONTEXT = 1, ATTRIBUTE_MEMORY_TYPE = 2 };
enum { MEMORY_UNKNOWN = 0, MEMORY_HOST = 1 };

/* Not cuPointerGetAttribute, which is slow on host pointers from driver 580 on. */
static int (*_Atomic get_attributes)(unsigned count, int *names, void **values, uint64_t address);
static int (*_Atomic retain_allocation)(uint64_t *allocation, const void *address);
static int (*_Atomic release_allocation)(uint64_t allocation);
static int (*_Atomic get_context)(void **context);
static int (*_Atomic set_context)(void *context);
static int (*_Atomic start_copy)(uint64_t to, uint64_t from, size_t bytes);
static int (*_Atomic synchronize)(void *stream);

static void bind(void *handle)
{
    get_attributes = dlsym(handle, "cuPointerGetAttributes");
    retain_allocation = dlsym(handle, "cuMemRetainAllocationHandle");
    release_allocation = dlsym(handle, "cuMemRelease");
    get_context = dlsym(handle, "cuCtxGetCurrent");
    set_context = dlsym(handle, "cuCtxSetCurrent");
    start_copy = dlsym(handle, "cuMemcpy");
    synchronize = dlsym(handle, "cuStreamSynchronize");
}

static int ask(int attribute, void *value, const void *address)
{
    return get_attributes(1, &attribute, &value, (uintptr_t)address);
}

static bool is_without_devices(int error)
{
    return error == NOT_INITIALIZED || error == DEINITIALIZED || error == STUB_LIBRARY ||
           error == NO_DEVICE;
}

/* Memory from cuMemMap can have the host's type, and yet be open only to a device. */
static bool is_mapped_allocation(const void *address)
{
    uint64_t allocation = 0;
    if (!retain_allocation || !release_allocation)
        return false;
    if (retain_allocation(&allocation, address) != SUCCESS)
        return false;
    release_allocation(allocation);
    return true;
}

/* Pinned and registered memory is the host's. Managed memory has the device's type. */
static bool owns(const void *address)
{
    unsigned type = MEMORY_UNKNOWN;
    if (!get_attributes)
        return true;
    const int error = ask(ATTRIBUTE_MEMORY_TYPE, &type, address);
    if (error != SUCCESS)
        return !is_without_devices(error);
    if (type == MEMORY_HOST)
        return is_mapped_allocation(address);
    return type != MEMORY_UNKNOWN;
}

/* cuMemcpy may return before the data has reached the device. */
static bool copy_and_wait(void *to, const void *from, size_t bytes)
{
    return start_copy((uintptr_t)to, (uintptr_t)from, bytes) == SUCCESS &&
           synchronize(NULL) == SUCCESS;
}

/* A thread without a context borrows that of the memory. */
static bool copy(void *to, const void *from, size_t bytes, const void *owned)
{
    void *context = NULL;
    if (!get_attributes || !get_context || !set_context || !start_copy || !synchronize)
        return false;
    get_context(&context);
    if (context)
        return copy_and_wait(to, from, bytes);
    ask(ATTRIBUTE_CONTEXT, &context, owned);
    set_context(context);
    const bool is_copied = copy_and_wait(to, from, bytes);
    set_context(NULL);
    return is_copied;
}

const struct treev_driver treev_cuda = {
    .library = "libcuda.so", .bind = bind, .owns = owns, .copy = copy};
