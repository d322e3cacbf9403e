/* The part of the tree that follows from the block sizes: who holds a subcube's data. No MPI here.
 *
 * The data of a cube, less its direct blocks, is its bundle. The rank that has the bundle in hand,
 * the paper's gather root, is the cube's holder. */
#ifndef TREEV_TREE_H
#define TREEV_TREE_H

#include "data/block.h"
#include "settings/op_list.h"
#include "shape.h"

#include <stddef.h>

enum { TREEV_NOBODY = -1 };

struct treev_size {
    struct treev_block block;
    int64_t bundled; /* a running sum, over the blocks that are carried */
};

struct treev_tree {
    const struct treev_shape *shape;
    int root; /* a position, or TREEV_NO_ROOT */
    int64_t inline_bytes, direct_bytes;
    bool scatter;

    /* The sizes that this rank knows, from position `base` on. */
    struct treev_size *sizes;
    int base;
    int64_t bundled;
};

/* The rank that acts for a position in the tree. With shared memory that is its node's first. */
static inline int treev_agent(const struct treev_tree *tree, int position)
{
    return tree->shape->ends_at_nodes && position != tree->root
               ? treev_node_of(tree->shape, position).first
               : position;
}

static inline struct treev_block treev_block_at(const struct treev_tree *tree, int position)
{
    return tree->sizes[position - tree->base].block;
}

static inline int64_t treev_bundled_bytes(const struct treev_tree *tree, int position)
{
    return treev_carried(treev_block_at(tree, position));
}

/* Forgets the sizes known so far. The next to be set is that of `first`. */
static inline void treev_forget_sizes(struct treev_tree *tree, int first)
{
    tree->base = first;
    tree->bundled = 0;
}

/* A cube can be asked about once its sizes have been set in ascending order, none between. */
static inline void treev_set_size(struct treev_tree *tree, int position, struct treev_block block)
{
    tree->bundled += treev_carried(block);
    tree->sizes[position - tree->base] = (struct treev_size){block, tree->bundled};
}

static inline int64_t treev_bundle_bytes(const struct treev_tree *tree, struct treev_cube cube)
{
    if (cube.first == cube.end)
        return 0;
    return tree->sizes[cube.end - 1 - tree->base].bundled -
           tree->sizes[cube.first - tree->base].bundled + treev_bundled_bytes(tree, cube.first);
}

/* Where the data of `position` starts in the bundle of `cube`. */
static inline int64_t treev_offset(const struct treev_tree *tree, struct treev_cube cube,
                                   int position)
{
    return treev_bundle_bytes(tree, (struct treev_cube){cube.first, position});
}

/* An oversized cube is never bundled: its parts go straight to or from the root. No leaf is. */
bool treev_is_oversized(const struct treev_tree *tree, struct treev_cube cube);

/* An inline bundle travels in one message with its sizes. */
bool treev_is_inline(const struct treev_tree *tree, struct treev_cube cube);

/* Lemma 1: which holder gets the bundle when two cubes without the root join. */
int treev_winner(const struct treev_tree *tree, struct treev_cube low, int low_holder,
                 struct treev_cube high, int high_holder);

/* The outcome of all joins in a cube without the root. */
int treev_holder(const struct treev_tree *tree, struct treev_cube cube);

/* Visits, in ascending order, the largest subcubes of `cube` that are not oversized. `joined` is
 * the cube that each is a part of. */
typedef void treev_visitor(void *context, struct treev_cube cube, struct treev_cube joined);
void treev_visit_bundles(const struct treev_tree *tree, struct treev_cube cube,
                         struct treev_cube joined, treev_visitor *visit, void *context);

/* parcel.c: a message with the sizes of a cube. */
struct treev_parcel_header {
    struct treev_cube cube;
    int peer; /* in a summary the cube's holder, in an order where to send the bundle */
    enum treev_op op;
    int root; /* of the sender's call, as in the tree */
    int bits, shift;
    int64_t least;
    size_t length; /* of the header, once read */
};

/* As the peer of an order: the holder is the root that treev_collect was to choose. */
enum { TREEV_KEEP = TREEV_NOBODY - 1 };

/* The most that a header and sizes can take. */
size_t treev_parcel_limit(int ranks);

/* Writes the header and the sizes, and returns their length. */
size_t treev_write_parcel(unsigned char *wire, const struct treev_tree *tree, enum treev_op op,
                          struct treev_cube cube, int peer);

struct treev_parcel_header treev_read_header(const unsigned char *wire);

/* Sets the parcel's sizes in `tree`, and returns the length of header and sizes. */
size_t treev_read_sizes(const unsigned char *wire, struct treev_tree *tree);

#endif
