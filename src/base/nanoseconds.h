/* The time. */
#ifndef TREEV_NANOSECONDS_H
#define TREEV_NANOSECONDS_H

#include <stdint.h>

enum { TREEV_MICROSECOND = 1000, TREEV_MILLISECOND = 1000000, TREEV_SECOND = 1000000000 };

/* From a start that means nothing. */
int64_t treev_nanoseconds(void);

#endif
