/* A mock of a GPU's driver, under the names of CUDA and of ROCm. It has one allocation, which
 * faults unless the mock itself copies. It aborts if it is initialised while MOCK_STAYS_ASLEEP is
 * set. */
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

enum { CUDA_INVALID = 1, CUDA_DEVICE_MEMORY = 2 };
enum { ATTRIBUTE_CONTEXT = 1, ATTRIBUTE_TYPE = 2, ATTRIBUTE_ID = 7, ATTRIBUTE_POOL = 17 };

static char *memory, handle;
static size_t size;

static bool holds(const char *address)
{
    return memory && address >= memory && address < memory + size;
}

int cuInit(unsigned flags)
{
    if (flags || getenv("MOCK_STAYS_ASLEEP"))
        abort();
    return 0;
}

int cuMemAlloc_v2(char **address, size_t bytes)
{
    if (memory)
        return CUDA_INVALID;
    *address = memory = mmap(NULL, size = bytes, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    return memory == MAP_FAILED;
}

int cuMemcpy(void *to, const void *from, size_t bytes)
{
    mprotect(memory, size, PROT_READ | PROT_WRITE);
    memmove(to, from, bytes);
    mprotect(memory, size, PROT_NONE);
    return 0;
}

int cuMemcpyAsync(void *to, const void *from, size_t bytes, const void *stream)
{
    (void)stream;
    return cuMemcpy(to, from, bytes);
}

int cuPointerGetAttributes(unsigned count, const int *attributes, void **values,
                           const char *address)
{
    while (count--) {
        const int attribute = attributes[count];
        if (attribute == ATTRIBUTE_CONTEXT)
            *(void **)values[count] = holds(address) ? &handle : NULL;
        else if (attribute == ATTRIBUTE_ID || attribute == ATTRIBUTE_POOL)
            *(uint64_t *)values[count] = attribute == ATTRIBUTE_ID;
        else
            *(unsigned *)values[count] =
                attribute == ATTRIBUTE_TYPE && holds(address) ? CUDA_DEVICE_MEMORY : 0;
    }
    return 0;
}

int cuPointerGetAttribute(void *value, int attribute, const char *address)
{
    if (!holds(address) || attribute == ATTRIBUTE_POOL)
        return CUDA_INVALID;
    return cuPointerGetAttributes(1, &attribute, &value, address);
}

int cuMemGetAddressRange_v2(char **base, size_t *bytes, const char *address)
{
    *base = memory;
    *bytes = size;
    return holds(address) ? 0 : CUDA_INVALID;
}

int cuMemRetainAllocationHandle(void *allocation, const char *address)
{
    (void)allocation, (void)address;
    return CUDA_INVALID;
}

int cuDeviceGetCount(int *count)
{
    *count = 1;
    return 0;
}

int cuCtxGetCurrent(void **context)
{
    *context = &handle;
    return 0;
}

int cuCtxSetCurrent(const void *context)
{
    return context != &handle;
}

int cuStreamSynchronize(const void *stream)
{
    (void)stream;
    return 0;
}

int hsa_memory_copy(void *to, const void *from, size_t bytes)
{
    return cuMemcpy(to, from, bytes);
}

int hsa_amd_pointer_info(const char *address, uint32_t *size_and_type)
{
    size_and_type[1] = holds(address);
    return size_and_type[0] < 2 * sizeof *size_and_type;
}
