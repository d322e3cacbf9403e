/* After J. L. Träff, "Practical, Linear-time, Fully Distributed Algorithms for Irregular Gather and
 * Scatter". Of two holders, the one that has waited longer for its data keeps it, so that no
 * transfer waits for a slower one: with radix 2 a cube of 2^d ranks is gathered in
 * d alpha + beta (its bytes, less the holder's own). */
#include "tree.h"

/* In a gather, forwarding overlaps with the root's receiving. In a scatter it comes after the root
 * has finished, so what must cross the network again is held to a quarter of the limit. */
bool treev_is_oversized(const struct treev_tree *tree, struct treev_cube cube)
{
    const int64_t bytes = treev_bundle_bytes(tree, cube);
    if (bytes > tree->direct_bytes)
        return !treev_is_leaf(tree->shape, cube);
    return tree->scatter && bytes > tree->direct_bytes / 4 && treev_spans_nodes(tree->shape, cube);
}

bool treev_is_inline(const struct treev_tree *tree, struct treev_cube cube)
{
    return tree->inline_bytes && treev_bundle_bytes(tree, cube) <= tree->inline_bytes &&
           !treev_is_oversized(tree, cube);
}

/* What a holder has without receiving it. */
static int64_t bytes_at_hand(const struct treev_tree *tree, int holder)
{
    if (tree->shape->ends_at_nodes)
        return treev_bundle_bytes(tree, treev_node_of(tree->shape, holder));
    return treev_bundled_bytes(tree, holder);
}

int treev_winner(const struct treev_tree *tree, struct treev_cube low, int low_holder,
                 struct treev_cube high, int high_holder)
{
    if (treev_is_inline(tree, high)) /* its ranks have already left */
        return low_holder;
    const int64_t low_bytes = treev_bundle_bytes(tree, low);
    const int64_t high_bytes = treev_bundle_bytes(tree, high);
    const int64_t low_time = low_bytes ? low_bytes - bytes_at_hand(tree, low_holder) : 0;
    const int64_t high_time = high_bytes ? high_bytes - bytes_at_hand(tree, high_holder) : 0;
    if (low_time != high_time)
        return low_time > high_time ? low_holder : high_holder;
    return low_bytes > high_bytes ? low_holder : high_holder;
}

int treev_holder(const struct treev_tree *tree, struct treev_cube cube)
{
    if (treev_is_leaf(tree->shape, cube) || treev_is_inline(tree, cube) ||
        (tree->scatter && !treev_bundle_bytes(tree, cube)))
        return treev_agent(tree, cube.first);
    const int split = treev_split(tree->shape, tree->root, cube);
    const struct treev_cube low = {cube.first, split}, high = {split, cube.end};
    return treev_winner(tree, low, treev_holder(tree, low), high, treev_holder(tree, high));
}

void treev_visit_bundles(const struct treev_tree *tree, struct treev_cube cube,
                         struct treev_cube joined, treev_visitor *visit, void *context)
{
    if (!treev_is_oversized(tree, cube)) {
        visit(context, cube, joined);
        return;
    }
    const int split = treev_split(tree->shape, tree->root, cube);
    treev_visit_bundles(tree, (struct treev_cube){cube.first, split}, cube, visit, context);
    treev_visit_bundles(tree, (struct treev_cube){split, cube.end}, cube, visit, context);
}
