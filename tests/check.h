/* What all test programs share: a check that ends the test, and seeded random numbers. */
#ifndef TESTS_CHECK_H
#define TESTS_CHECK_H

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#define CHECK(condition) ((condition) ? (void)0 : fail(__FILE__, __LINE__, #condition))
#define LENGTH(array) ((int)(sizeof(array) / sizeof *(array)))

static inline _Noreturn void fail(const char *file, int line, const char *condition)
{
    fprintf(stderr, "%s:%d: failed: %s\n", file, line, condition);
    abort();
}

/* TEST_SEED repeats or varies a run. */
static inline uint64_t test_seed(int print)
{
    const char *const given = getenv("TEST_SEED");
    const uint64_t seed = given ? strtoull(given, NULL, 10) : 2017;
    if (print)
        fprintf(stderr, "TEST_SEED=%" PRIu64 "\n", seed);
    return seed;
}

/* From 0 to below - 1. */
static inline int draw(uint64_t *state, int below)
{
    *state = *state * UINT64_C(6364136223846793005) + UINT64_C(1442695040888963407);
    return (int)((*state >> 33) % (uint64_t)below);
}

#endif
