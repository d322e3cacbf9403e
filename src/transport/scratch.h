/* The memory that a channel lends to one call after another. It is taken at set-up, when the ranks
 * can still go native together. */
#ifndef TREEV_SCRATCH_H
#define TREEV_SCRATCH_H

#include "data/call.h"
#include "tree/tree.h"

enum { TREEV_ARENA_BYTES = 256 * 1024 };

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

/* An inline bundle that came with a summary, and the rank that is to have it. */
struct treev_kept {
    char *data;
    int to;
};

struct treev_scratch {
    unsigned char *wire; /* for one parcel */
    int wire_capacity;
    int *node_starts; /* in an all-gather */
    struct treev_cube partners[TREEV_MAX_JOINS];
    MPI_Request requests[TREEV_MAX_TRANSFERS];
    struct treev_transfer transfers[TREEV_MAX_TRANSFERS];
    struct treev_kept kept[TREEV_MAX_JOINS];
    char sink[1024]; /* for a message that there is no memory for */
    char arena[TREEV_ARENA_BYTES];
    struct treev_size sizes[]; /* most ranks touch only the first few */
};

#endif
