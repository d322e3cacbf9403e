/* With a radix k, a cube is k equal subcubes, which join its fixed root's one after another.
 *
 * Without one, the subcubes are unequal, so that the fixed root is never idle. If handling a
 * message takes one step and a message arrives `hop` steps after it was begun, then
 *     reach(t) = reach(t - 1) + reach(t - hop)
 * ranks can be gathered in t steps, and the last join splits the cube in those two terms. The rule
 * is applied to the nodes, then to the ranks of each node. */
#include "tree.h"

#include <limits.h>

/* In shared memory a hop is little more than the sender's and the receiver's overhead. */
enum { HOP_WITHIN_NODE = 2 };

static void tabulate(struct treev_reach *reach, int hop)
{
    int t = 0;
    for (; t < hop; t++)
        reach->ranks[t] = 1;
    for (; reach->ranks[t - 1] <= INT_MAX - reach->ranks[t - hop]; t++)
        reach->ranks[t] = reach->ranks[t - 1] + reach->ranks[t - hop];
    reach->steps = t;
}

void treev_shape_by_cost(struct treev_shape *shape, int nodes, const int *node_start, int hop)
{
    shape->radix = 0;
    shape->ends_at_nodes = false;
    shape->nodes = nodes;
    shape->node_start = node_start;
    tabulate(&shape->within_node, HOP_WITHIN_NODE);
    tabulate(&shape->between_nodes, hop);
}

void treev_shape_by_radix(struct treev_shape *shape, int radix)
{
    shape->radix = radix;
    shape->ends_at_nodes = false;
}

static int last_at_most(const int *ascending, int count, int value)
{
    int low = 0;
    while (count > 1) {
        const int half = count / 2;
        low += ascending[low + half] <= value ? half : 0;
        count -= half;
    }
    return low;
}

/* The smaller part is cut from the far end, unless the root is there. */
static int split_by_cost(const struct treev_reach *reach, int root, struct treev_cube cube)
{
    const int kept = reach->ranks[last_at_most(reach->ranks, reach->steps, treev_width(cube) - 1)];
    const bool root_is_far = root >= cube.first + kept && root < cube.end;
    return root_is_far ? cube.end - kept : cube.first + kept;
}

static int split_by_radix(int radix, int root, struct treev_cube cube)
{
    const int span = treev_width(cube) - 1;
    int width = 1;
    while (width <= span / radix)
        width *= radix;
    const int last = cube.first + span / width * width;
    return root >= last && root < cube.end ? cube.first + width : last;
}

static int node_at(const struct treev_shape *shape, int position)
{
    return last_at_most(shape->node_start, shape->nodes, position);
}

struct treev_cube treev_node_of(const struct treev_shape *shape, int position)
{
    const int *const start = shape->node_start + node_at(shape, position);
    return (struct treev_cube){start[0], start[1]};
}

bool treev_spans_nodes(const struct treev_shape *shape, struct treev_cube cube)
{
    return !shape->radix && cube.end > shape->node_start[node_at(shape, cube.first) + 1];
}

int treev_split(const struct treev_shape *shape, int root, struct treev_cube cube)
{
    if (shape->radix)
        return split_by_radix(shape->radix, root, cube);
    if (!treev_spans_nodes(shape, cube))
        return split_by_cost(&shape->within_node, root, cube);
    const struct treev_cube nodes = {node_at(shape, cube.first), node_at(shape, cube.end - 1) + 1};
    const int root_node = treev_contains(cube, root) ? node_at(shape, root) : TREEV_NO_ROOT;
    return shape->node_start[split_by_cost(&shape->between_nodes, root_node, nodes)];
}

int treev_partners(const struct treev_shape *shape, int root, struct treev_cube cube, int position,
                   struct treev_cube partners[TREEV_MAX_JOINS])
{
    int count = 0;
    while (!treev_is_leaf(shape, cube)) {
        const int split = treev_split(shape, root, cube);
        const struct treev_cube low = {cube.first, split}, high = {split, cube.end};
        partners[count] = position < split ? high : low;
        count++;
        cube = position < split ? low : high;
    }
    for (int i = 0; i < count / 2; i++) {
        const struct treev_cube outer = partners[i];
        partners[i] = partners[count - 1 - i];
        partners[count - 1 - i] = outer;
    }
    return count;
}
