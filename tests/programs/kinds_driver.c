/* A mock of NVIDIA's driver and of AMD's two, for unit/drivers.c. An address is the kind of its
 * memory. */
#include "kinds_driver.h"

#include <stdint.h>
#include <stdlib.h>

int mock_error;

int cuPointerGetAttributes(unsigned count, const int *attributes, unsigned **values, enum kind kind)
{
    enum { TYPE = 2, ON_HOST = 1, ON_DEVICE = 2 };
    static const unsigned types[KINDS] = {[PINNED] = ON_HOST,
                                          [REGISTERED] = ON_HOST,
                                          [DEVICE] = ON_DEVICE,
                                          [MANAGED] = ON_DEVICE,
                                          [MAPPED] = ON_HOST};
    **values = types[kind];
    return count == 1 && *attributes == TYPE ? mock_error : 1;
}

int cuMemRetainAllocationHandle(uint64_t *allocation, enum kind kind)
{
    *allocation = kind;
    return kind != MAPPED;
}

int cuMemRelease(uint64_t allocation)
{
    return allocation != MAPPED;
}

struct pointer_info {
    uint32_t size, type;
    uint64_t agent_base, host_base, bytes, user_data, owner;
};

/* An older ROCm, which does not know memory from hipMemMap. */
int hsa_amd_pointer_info(enum kind kind, struct pointer_info *info)
{
    enum { ALLOCATED = 1, LOCKED = 2, IPC = 4 };
    static const uint32_t types[KINDS] = {
        [PINNED] = ALLOCATED, [REGISTERED] = LOCKED, [DEVICE] = ALLOCATED, [MANAGED] = IPC};
    *info = (struct pointer_info){sizeof *info, types[kind], kind, kind, 1, 0, kind == DEVICE};
    return mock_error;
}

int hsa_agent_get_info(uint64_t agent, int attribute, int *is_gpu)
{
    *is_gpu = (int)agent;
    return attribute != 17;
}

/* This would start a driver that is asleep. */
int hipPointerGetAttributes(int *type, enum kind kind)
{
    if (mock_error)
        abort();
    *type = kind == MAPPED ? 2 : 0;
    return kind == PLAIN;
}
