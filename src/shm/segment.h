/* Memory that a node's ranks share. */
#ifndef TREEV_SEGMENT_H
#define TREEV_SEGMENT_H

#include "base/arithmetic.h"

#include <stdatomic.h>
#include <stddef.h>

/* A lock inside an atomic would be each process's own. */
_Static_assert(ATOMIC_LLONG_LOCK_FREE == 2, "shared memory needs lock-free atomics");

/* The bytes of a cache line. */
#if defined(__powerpc64__)
enum { TREEV_LINE = 128 };
#elif defined(__s390x__) || (defined(__ARM_FEATURE_SVE_BITS) && __ARM_FEATURE_SVE_BITS == 512)
enum { TREEV_LINE = 256 }; /* the latter is A64FX */
#else
enum { TREEV_LINE = 64 };
#endif

/* Data starts in mid-page: on AMD's Zen 3, copying from the start of a page to just after the start
 * of another, as a large malloc is, is five times slower. */
enum { TREEV_PAGE = 4096, TREEV_MID_PAGE = TREEV_PAGE / 2 + TREEV_LINE };

/* Whether a communicator has shared memory. Where ranks differ, the later reason counts. */
enum treev_sharing {
    TREEV_SHARED,
    TREEV_SHARING_OFF,
    TREEV_SHARING_SIMULATED,
    TREEV_SHARING_NEEDLESS,
    TREEV_SHARING_APART,
    TREEV_SHARING_NO_SPACE
};
enum { TREEV_SHARING_COUNT = TREEV_SHARING_NO_SPACE + 1 };

struct treev_segment {
    char *memory; /* NULL if there is none */
    size_t bytes;
};

/* From the rank that has made a segment to those that are to attach it; zeroed if it has not. */
struct treev_invitation {
    int64_t id;
    uint64_t mark; /* which no other segment has */
};

/* The memory is zeroed. */
enum treev_sharing treev_create_segment(struct treev_segment *segment, size_t bytes,
                                        struct treev_invitation *invitation);
enum treev_sharing treev_attach_segment(struct treev_segment *segment, size_t bytes,
                                        struct treev_invitation invitation);

/* Waits for nobody: the memory lasts while any rank has it attached. */
void treev_close_segment(struct treev_segment *segment);

/* Has pages that are not yet touched made on this rank's NUMA node. */
void treev_keep_pages_near(char *first, size_t bytes);

#endif
