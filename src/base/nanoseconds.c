#include "nanoseconds.h"

#include <time.h>

int64_t treev_nanoseconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (int64_t)now.tv_sec * TREEV_SECOND + now.tv_nsec;
}
