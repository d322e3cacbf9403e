/* A block is the data that one rank sends or receives in a call. */
#ifndef TREEV_BLOCK_H
#define TREEV_BLOCK_H

#include <stdbool.h>
#include <stdint.h>

/* How a block travels. Its sender chooses, and its receiver learns that together with the size. */
enum treev_way {
    TREEV_CARRIED, /* through shared memory, or with other blocks along the tree */
    TREEV_DIRECT,  /* as one message between its rank and the root */
    TREEV_LOST,    /* not at all, since a rank had no memory to pass it on */

    /* These two are only for a communicator on one node. */
    TREEV_OFFERED, /* by a single copy from buffer to buffer, if its receiver agrees */
    TREEV_NATIVE   /* in the MPI library's own scatter, which all ranks are to call */
};

struct treev_block {
    int64_t bytes;
    enum treev_way way;
};

static inline int64_t treev_carried(struct treev_block block)
{
    return block.way == TREEV_CARRIED ? block.bytes : 0;
}

/* The blocks of a node's other ranks, as its agent hands them between the node and the tree. */
struct treev_bundle {
    struct treev_block *blocks; /* by member; the agent is member 0, and has none here */
    char *data;                 /* in a gather, the carried ones end to end */
};

/* The largest all-gather between nodes, in all. */
enum { TREEV_BOARD_BYTES = 4 << 20 };

/* Up to this size, a message's overhead is worth saving. */
enum { TREEV_SMALL_BLOCK = 8192 };

/* The blocks of one buffer, summed up for the thresholds. */
struct treev_load {
    int64_t blocks;       /* that are not empty */
    int64_t small_blocks; /* of those */
    int64_t bytes;        /* in all */
    int64_t largest;
    bool is_on_device; /* this buffer is in a GPU's memory, or the rank's other one */
};

#endif
