/* What a communicator needs before it can use the tree: a private communicator, the ranks' order
 * and shape, and scratch memory. It also holds the state of the one call in progress. */
#ifndef TREEV_CHANNEL_H
#define TREEV_CHANNEL_H

#include "call.h"
#include "nodes.h"
#include "tree.h"

/* MPI promises tags up to 32767. */
enum treev_tag {
    /* Tags below this number the calls, for messages whose sender the receiver cannot name. No rank
     * runs further ahead than the next agreement. */
    TREEV_CALL_TAGS = 1024,
    TREEV_TAG_SUMMARY,
    TREEV_TAG_DIRECT,
    TREEV_TAG_SELF,
    TREEV_TAG_PROBE,
    TREEV_TAG_BUNDLE,
    TREEV_BUNDLE_TAGS = 16384
};
_Static_assert(TREEV_CALL_TAGS > (TREEV_AGREEMENT_PERIOD * TREEV_OP_COUNT), "tags would clash");

/* Only the root can run out of these, so no other rank waits before it has started all of its. */
enum { TREEV_MAX_TRANSFERS = TREEV_MAX_JOINS + 2 };

/* The bundle of a cube, or one direct block. */
struct treev_piece {
    struct treev_cube cube;
    bool direct;
};

struct treev_transfer {
    struct treev_piece piece;
    bool incoming;
    char *staged;                           /* to give back at the end, */
    const struct treev_buffer *destination; /* after unpacking it here */
};

struct treev_channel {
    MPI_Comm comm;
    bool host_memory_only;
    int me; /* this rank's position */
    struct treev_nodes nodes;
    struct treev_tuning tuning;
    unsigned char *wire; /* for one parcel */
    int wire_capacity, size_capacity;
    char *arena;
    struct treev_shape shape;

    /* The call in progress. */
    struct treev_call *call;
    struct treev_tree tree;
    int call_tag;
    int error;
    bool lost; /* some data did not reach this rank, so it passes none on */
    size_t arena_used;
    int joins, transfer_count;
    struct treev_cube partners[TREEV_MAX_JOINS];
    MPI_Request requests[TREEV_MAX_TRANSFERS];
    struct treev_transfer transfers[TREEV_MAX_TRANSFERS];
};

/* Collective. Returns NULL on all ranks if any lacks the resources. */
struct treev_channel *treev_open_channel(const struct treev_call *call, struct treev_tuning tuning);
void treev_close_channel(struct treev_channel *channel);

/* Resets the call's state, and finds this rank's partners. */
void treev_begin(struct treev_channel *channel, struct treev_call *call);

/* The largest cube whose fixed root is this rank, and which blocks of `block_bytes` would not make
 * oversized. Not for the root. */
struct treev_cube treev_own_cube(const struct treev_channel *channel, int64_t block_bytes);

/* Keeps a call's first error. */
static inline bool treev_check(struct treev_channel *channel, int error)
{
    if (channel->error == MPI_SUCCESS)
        channel->error = error;
    return error == MPI_SUCCESS;
}

static inline void treev_lose(struct treev_channel *channel, int error)
{
    treev_check(channel, error);
    channel->lost = true;
}

static inline void treev_truncate(struct treev_channel *channel, int rank, int64_t bytes,
                                  int64_t excess)
{
    if (channel->error == MPI_SUCCESS)
        channel->call->truncation = (struct treev_truncation){rank, bytes, excess};
    treev_check(channel, MPI_ERR_TRUNCATE);
}

/* Forgets the sizes known so far, and makes room for those of `cube`. */
bool treev_expect_sizes(struct treev_channel *channel, struct treev_cube cube);

/* Scratch memory until the end of the call; NULL, and the data counts as lost, if there is none. */
char *treev_take(struct treev_channel *channel, int64_t bytes);
void treev_give_back(struct treev_channel *channel, char *memory);

#endif
