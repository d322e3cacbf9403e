/* Small sums that C lacks. */
#ifndef TREEV_ARITHMETIC_H
#define TREEV_ARITHMETIC_H

#include <stdbool.h>
#include <stdint.h>

#define TREEV_INFINITE INT64_MAX
#define TREEV_LENGTH(array) ((int)(sizeof(array) / sizeof *(array)))

static inline int64_t treev_min(int64_t a, int64_t b)
{
    return a < b ? a : b;
}

static inline int64_t treev_max(int64_t a, int64_t b)
{
    return a > b ? a : b;
}

static inline int64_t treev_clamp(int64_t value, int64_t least, int64_t most)
{
    return treev_min(treev_max(value, least), most);
}

/* The unit is a power of two. */
static inline int64_t treev_round_up(int64_t value, int64_t unit)
{
    return (value + unit - 1) & -unit;
}

/* Spreads a number's bits, so that sums of the results rarely agree by chance. */
static inline uint64_t treev_scramble(uint64_t number)
{
    const uint64_t odd = UINT64_C(0xd6e8feb86659fd93);
    number = (number ^ number >> 32) * odd;
    number = (number ^ number >> 32) * odd;
    return number ^ number >> 32;
}

/* The addresses from `first` to `end` - 1. */
struct treev_range {
    uintptr_t first, end;
};

static inline struct treev_range treev_range_of(const void *first, int64_t bytes)
{
    return (struct treev_range){(uintptr_t)first, (uintptr_t)first + (uintptr_t)bytes};
}

static inline bool treev_overlap(struct treev_range a, struct treev_range b)
{
    return a.first < b.end && b.first < a.end;
}

#endif
