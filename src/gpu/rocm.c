/* AMD's driver has two layers: HSA, and HIP above it. HSA knows most memory. But before version
 * 1.12 of its interface it does not know that from hipMemMap, so HIP is asked too, as in Open MPI.
 * The constants are those of hsa.h, hsa_ext_amd.h and hip_runtime_api.h. */
#include "drivers.h"

#include <dlfcn.h>
#include <stdint.h>

enum { SUCCESS = 0, HSA_NOT_INITIALIZED = 0x100b };
enum { POINTER_UNKNOWN = 0, POINTER_ALLOCATED = 1, POINTER_LOCKED = 2 };
enum { AGENT_INFO_DEVICE = 17, DEVICE_CPU = 0, DEVICE_GPU = 1 };

struct pointer_info {
    uint32_t size, type;
    uintptr_t agent_base, host_base;
    size_t bytes;
    void *user_data;
    uint64_t owner;
};

static int (*_Atomic get_pointer_info)(const void *address, struct pointer_info *info, void *,
                                       void *, void *);
static int (*_Atomic get_agent_info)(uint64_t agent, int attribute, void *value);
static int (*_Atomic hsa_copy)(void *to, const void *from, size_t bytes);
static int (*_Atomic hip_get_attributes)(void *attributes, const void *address);
static int (*_Atomic hip_copy)(void *to, const void *from, size_t bytes, int kind);
static int (*_Atomic hip_synchronize)(void *stream);

static void bind_hsa(void *handle)
{
    get_pointer_info = dlsym(handle, "hsa_amd_pointer_info");
    get_agent_info = dlsym(handle, "hsa_agent_get_info");
    hsa_copy = dlsym(handle, "hsa_memory_copy");
}

static void bind_hip(void *handle)
{
    hip_get_attributes = dlsym(handle, "hipPointerGetAttributes");
    hip_copy = dlsym(handle, "hipMemcpy");
    hip_synchronize = dlsym(handle, "hipStreamSynchronize");
}

static int ask_hsa(const void *address, struct pointer_info *info)
{
    *info = (struct pointer_info){.size = sizeof *info};
    return get_pointer_info(address, info, NULL, NULL, NULL);
}

static bool is_processor(uint64_t agent)
{
    int kind = DEVICE_GPU;
    if (get_agent_info)
        get_agent_info(agent, AGENT_INFO_DEVICE, &kind);
    return kind == DEVICE_CPU;
}

/* Registered memory may have a second address, which only a GPU can use. */
static bool is_device_alias(const struct pointer_info *info, const void *address)
{
    return info->agent_base != info->host_base &&
           (uintptr_t)address - info->agent_base < info->bytes;
}

/* Pinned and registered memory is the host's. */
static bool hsa_owns(const void *address)
{
    struct pointer_info info;
    if (!get_pointer_info)
        return true;
    const int error = ask_hsa(address, &info);
    if (error != SUCCESS)
        return error != HSA_NOT_INITIALIZED;
    if (info.type == POINTER_LOCKED)
        return is_device_alias(&info, address);
    if (info.type == POINTER_ALLOCATED)
        return !is_processor(info.owner);
    return info.type != POINTER_UNKNOWN;
}

/* Asking HIP would start HSA. While that is not running, there is no device memory. */
static bool is_left_to_hip(const void *address)
{
    struct pointer_info info;
    if (!get_pointer_info)
        return true;
    return ask_hsa(address, &info) == SUCCESS && info.type == POINTER_UNKNOWN;
}

/* HIP's versions number the types differently, but 0 is never a device's. */
static bool hip_owns(const void *address)
{
    struct {
        int type;
        void *others[15];
    } attributes = {.type = 0};
    if (!hip_get_attributes || !is_left_to_hip(address))
        return false;
    return hip_get_attributes(&attributes, address) == SUCCESS && attributes.type != 0;
}

static bool copy_by_hsa(void *to, const void *from, size_t bytes, const void *owned)
{
    (void)owned;
    return hsa_copy && hsa_copy(to, from, bytes) == SUCCESS;
}

static bool copy_by_hip(void *to, const void *from, size_t bytes, const void *owned)
{
    enum { ANY_DIRECTION = 4 };
    (void)owned;
    if (!hip_copy || !hip_synchronize)
        return false;
    return hip_copy(to, from, bytes, ANY_DIRECTION) == SUCCESS && hip_synchronize(NULL) == SUCCESS;
}

const struct treev_driver treev_hsa = {
    .library = "libhsa-runtime64.so", .bind = bind_hsa, .owns = hsa_owns, .copy = copy_by_hsa};
const struct treev_driver treev_hip = {
    .library = "libamdhip64.so", .bind = bind_hip, .owns = hip_owns, .copy = copy_by_hip};
