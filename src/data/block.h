/* A rank's block, as both stages describe it. No MPI here. */
#ifndef TREEV_BLOCK_H
#define TREEV_BLOCK_H

#include <stdbool.h>
#include <stdint.h>

/* Its sender chooses the way, and the receiver learns that with the size. */
enum treev_way {
    TREEV_CARRIED, /* in a lane or a bundle */
    TREEV_DIRECT,  /* as one message between its rank and the root */
    TREEV_INVALID, /* not at all, since the sender's arguments are invalid */
    TREEV_LOST     /* not at all, since a rank had no memory to pass it on */
};
enum { TREEV_WAYS = TREEV_LOST + 1 };

struct treev_block {
    int64_t bytes;
    enum treev_way way;
};

static inline int64_t treev_carried(struct treev_block block)
{
    return block.way == TREEV_CARRIED ? block.bytes : 0;
}

/* What the two stages hand each other at a node's agent: the blocks of the node's other ranks. */
struct treev_bundle {
    struct treev_block *blocks; /* by member; the agent is the first, and has none here */
    char *data;                 /* in a gather, the carried ones end to end */
};

/* The blocks of one buffer, for the thresholds. */
enum { TREEV_SMALL_BLOCK = 8192 }; /* bytes, up to which a message's overhead is worth saving */
struct treev_load {
    int64_t blocks; /* those that are not empty */
    int64_t bytes;
    int64_t small_blocks, largest;
    bool is_on_device; /* this buffer is, or the rank's other one */
};

#endif
