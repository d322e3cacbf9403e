/* The part of the tree that does not depend on block sizes: how the ranks are cut into ordered
 * subcubes. A rank's place in that order is its position. No MPI here. */
#ifndef TREEV_SHAPE_H
#define TREEV_SHAPE_H

#include <stdbool.h>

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

/* Neither may be asked with a radix. */
int treev_node_at(const struct treev_shape *shape, int position);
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

/* Or a part of one. */
static inline bool treev_is_leaf(const struct treev_shape *shape, struct treev_cube cube)
{
    return shape->ends_at_nodes ? !treev_spans_nodes(shape, cube) : treev_width(cube) <= 1;
}

/* The two cubes must be adjacent. */
static inline struct treev_cube treev_join(struct treev_cube a, struct treev_cube b)
{
    return a.first < b.first ? (struct treev_cube){a.first, b.end}
                             : (struct treev_cube){b.first, a.end};
}

/* The rank that receives the summaries of a cube's parts (Lemma 3). */
static inline int treev_fixed_root(struct treev_cube cube, int root)
{
    return treev_contains(cube, root) ? root : cube.first;
}

#endif
