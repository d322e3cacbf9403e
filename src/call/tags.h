/* The tags on a private communicator. MPI promises them up to 32767. */
#ifndef TREEV_TAGS_H
#define TREEV_TAGS_H

#include "base/operations.h"

/* The first so many number the calls, for messages whose sender the receiver cannot name. No rank
 * runs further ahead than the next agreement. */
enum { TREEV_CALL_TAGS = 24576 };

enum treev_tag {
    TREEV_TAG_SUMMARY = TREEV_CALL_TAGS,
    TREEV_TAG_SELF,
    TREEV_TAG_SET_UP,
    TREEV_TAG_ALLGATHER,
    TREEV_TAG_DIRECT,                                     /* one for each operation */
    TREEV_TAG_BUNDLE = TREEV_TAG_DIRECT + TREEV_OP_COUNT, /* and so many from here: */
};
enum { TREEV_BUNDLE_TAGS = 8000 };

#endif
