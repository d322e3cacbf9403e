/* The tree's arithmetic. */
#ifndef TREEV_TREE_H
#define TREEV_TREE_H

#include "base/arithmetic.h"
#include "base/block.h"
#include "base/operations.h"

#include <stddef.h>

/* shape.c: what does not depend on block sizes. The ranks are cut into ordered subcubes, and a
 * rank's place in that order is its position. */
enum {
    TREEV_MAX_RADIX = 64,
    TREEV_MIN_HOP = 2,
    TREEV_MAX_HOP = 32,
    TREEV_MAX_JOINS = 384, /* of one rank, for 2^31 ranks at either maximum above */
    TREEV_NO_ROOT = -1
};

/* The positions first to end - 1. */
struct treev_cube {
    int first, end;
};

/* ranks[t]: how many ranks can be gathered in t steps. */
struct treev_reach {
    int steps;
    int ranks[TREEV_MAX_JOINS];
};

struct treev_shape {
    int radix;          /* 0: follow the nodes and the cost rule */
    bool ends_at_nodes; /* a node is a leaf, since its ranks meet in shared memory */
    int nodes;
    const int *node_start; /* nodes + 1 positions */
    struct treev_reach within_node, between_nodes;
};

/* `hop` is the time from sending to having received between nodes, in per-message overheads. */
void treev_shape_by_cost(struct treev_shape *shape, int nodes, const int *node_start, int hop);
void treev_shape_by_radix(struct treev_shape *shape, int radix);

/* The node that has this position. Only for a shape without a radix. */
struct treev_cube treev_node_of(const struct treev_shape *shape, int position);

/* Always false with a radix, which ignores nodes. */
bool treev_spans_nodes(const struct treev_shape *shape, struct treev_cube cube);

/* A cube of two or more ranks is the join of [first, split) and [split, end). */
int treev_split(const struct treev_shape *shape, int root, struct treev_cube cube);

/* The subcubes that join the leaf of `position` one after another until they form `cube`. Returns
 * how many. */
int treev_partners(const struct treev_shape *shape, int root, struct treev_cube cube, int position,
                   struct treev_cube partners[TREEV_MAX_JOINS]);

static inline struct treev_cube treev_single(int position)
{
    return (struct treev_cube){position, position + 1};
}

static inline int treev_width(struct treev_cube cube)
{
    return cube.end - cube.first;
}

static inline bool treev_contains(struct treev_cube cube, int position)
{
    return cube.first <= position && position < cube.end;
}

/* A leaf is a node with shared memory, and otherwise a rank. A part of one counts too. */
static inline bool treev_is_leaf(const struct treev_shape *shape, struct treev_cube cube)
{
    return shape->ends_at_nodes ? !treev_spans_nodes(shape, cube) : treev_width(cube) <= 1;
}

/* The two cubes must be adjacent. */
static inline struct treev_cube treev_join(struct treev_cube a, struct treev_cube b)
{
    if (a.first < b.first)
        return (struct treev_cube){a.first, b.end};
    return (struct treev_cube){b.first, a.end};
}

/* The rank that receives the summaries of a cube's parts (Lemma 3). */
static inline int treev_fixed_root(struct treev_cube cube, int root)
{
    return treev_contains(cube, root) ? root : cube.first;
}

/* tree.c: what follows from the block sizes. The data of a cube, less its direct blocks, is its
 * bundle. The rank that has the bundle in hand, the paper's gather root, is the cube's holder. */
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
    if (!tree->shape->ends_at_nodes || position == tree->root)
        return position;
    return treev_node_of(tree->shape, position).first;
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
    const struct treev_size *const first = &tree->sizes[cube.first - tree->base];
    const struct treev_size *const last = &tree->sizes[cube.end - 1 - tree->base];
    return last->bundled - first->bundled + treev_carried(first->block);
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
