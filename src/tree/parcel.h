/* The wire format of every message that is not bare data. No MPI here.
 *
 * A parcel is a header, the block sizes of one cube, and then that cube's bundle if it is inline.
 * The header's six numbers take seven bits to a byte, because MPI libraries have a faster path for
 * the shortest messages. A size takes `bits` bits, which hold (size - least) >> shift, so equal
 * sizes take none. */
#ifndef TREEV_PARCEL_H
#define TREEV_PARCEL_H

#include "tree.h"

#include <stddef.h>

struct treev_parcel_header {
    struct treev_cube cube;
    int peer; /* in a summary the cube's holder, in an order where to send the bundle */
    int bits, shift;
    bool has_fault;
    int64_t least;
    size_t length; /* of the header, once read */
};

/* As the peer of an order: the holder is the root that treev_collect was to choose. */
enum { TREEV_KEEP = TREEV_NOBODY - 1 };

/* The most that a header and sizes can take. */
size_t treev_parcel_limit(int ranks);

/* Writes the header and the sizes, and returns their length. */
size_t treev_write_parcel(unsigned char *wire, const struct treev_tree *tree,
                          struct treev_cube cube, int peer);

struct treev_parcel_header treev_read_header(const unsigned char *wire);

/* Sets the parcel's sizes in `tree`, and returns the length of header and sizes. */
size_t treev_read_sizes(const unsigned char *wire, struct treev_tree *tree);

#endif
