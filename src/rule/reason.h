/* Why a call goes native. report/calls.c says each in words. */
#ifndef TREEV_REASON_H
#define TREEV_REASON_H

enum treev_reason {
    TREEV_NO_REASON, /* so treev runs it */

    /* Each rank sees these by itself. */
    TREEV_SWITCHED_OFF,
    TREEV_NOT_NAMED,
    TREEV_ONE_RANK,
    TREEV_INTERCOMM,
    TREEV_THREAD_COMM,
    TREEV_STREAM_COMM,
    TREEV_OTHER_WORLD,
    TREEV_UNKNOWN_WORLD,
    TREEV_BAD_ARGUMENTS,

    /* The thresholds give these. */
    TREEV_FEW_RANKS,
    TREEV_FEW_UNSHARED,
    TREEV_FEW_BLOCKS,
    TREEV_LARGE_BLOCKS,
    TREEV_LARGE_TOTAL,
    TREEV_ABOVE_SHARED,
    TREEV_NOT_SHARED,
    TREEV_ON_DEVICE,

    /* The clock gives these. */
    TREEV_TOO_EARLY,
    TREEV_DRIFT,
    TREEV_ON_TRIAL,
    TREEV_NATIVE_FASTER,

    /* The ranks find these in a greeting or an agreement. */
    TREEV_RANKS_DIFFER,
    TREEV_NO_RESOURCES,
    TREEV_IDUP,
    TREEV_THREADS,
    TREEV_OUT_OF_STEP,

    /* And these in a call that they have begun on treev's route. */
    TREEV_IRREGULAR,
    TREEV_NO_SINGLE_COPY
};
enum { TREEV_REASON_COUNT = TREEV_NO_SINGLE_COPY + 1 };

#endif
