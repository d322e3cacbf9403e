#include "address_space.h"

#include <stdatomic.h>
#include <sys/resource.h>

enum { SHARE_OF_LIMIT = 50 };

static atomic_size_t claimed;

bool treev_claim_address_space(size_t bytes)
{
    struct rlimit limit = {.rlim_cur = RLIM_INFINITY};
    getrlimit(RLIMIT_AS, &limit);
    const size_t total = atomic_fetch_add(&claimed, bytes) + bytes;
    if (total <= limit.rlim_cur / SHARE_OF_LIMIT)
        return true;
    treev_release_address_space(bytes);
    return false;
}

void treev_release_address_space(size_t bytes)
{
    atomic_fetch_sub(&claimed, bytes);
}
