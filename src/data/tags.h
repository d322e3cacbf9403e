/* The tags on a private communicator. MPI promises them up to 32767. */
#ifndef TREEV_TAGS_H
#define TREEV_TAGS_H

enum treev_tag {
    /* Tags below this number the calls, for messages whose sender the receiver cannot name. No rank
     * runs further ahead than the next agreement. */
    TREEV_CALL_TAGS = 24576,
    TREEV_TAG_SUMMARY,
    TREEV_TAG_SELF,
    TREEV_TAG_SET_UP,
    TREEV_TAG_SPREAD,
    TREEV_TAG_DIRECT,
    TREEV_TAG_BUNDLE,
    TREEV_BUNDLE_TAGS = 8000
};

#endif
