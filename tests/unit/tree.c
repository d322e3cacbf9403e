/* The tree's shape and cost, without MPI. */
#include "tree/tree.h"
#include "../check.h"

#include <string.h>

enum { MOST = 1 << 20 };

static struct treev_size sizes[MOST];
static int parent[MOST], node_start[MOST + 1];
static struct treev_shape shape;
static struct treev_tree tree = {.shape = &shape, .sizes = sizes};

struct gathered {
    int holder, depth;
    int64_t time, penalty; /* in bytes; a message also costs `alpha` */
};

static const int64_t alpha = 10;

static int64_t max(int64_t a, int64_t b)
{
    return a > b ? a : b;
}

static void set_size(int position, int64_t bytes)
{
    treev_set_size(
        &tree, position,
        (struct treev_block){bytes, bytes > tree.direct_bytes ? TREEV_DIRECT : TREEV_CARRIED});
}

static int ceil_log2(int n)
{
    int log = 0;
    while (1 << log < n)
        log++;
    return log;
}

static int64_t bytes_in(struct treev_cube cube)
{
    int64_t bytes = 0;
    for (int i = cube.first; i < cube.end; i++)
        bytes += sizes[i].block.bytes;
    return bytes;
}

/* Plays all joins, records the edges, and times them for one port. */
static struct gathered play(struct treev_cube cube)
{
    if (treev_width(cube) == 1)
        return (struct gathered){cube.first, 0, 0, 0};
    const int split = treev_split(&shape, tree.root, cube);
    CHECK(cube.first < split && split < cube.end);
    const struct treev_cube low = {cube.first, split}, high = {split, cube.end};
    const struct gathered a = play(low), b = play(high);
    const bool rooted = treev_contains(cube, tree.root);
    const int winner = rooted ? tree.root : treev_winner(&tree, low, a.holder, high, b.holder);
    CHECK(winner == a.holder || winner == b.holder);
    const struct gathered kept = winner == a.holder ? a : b, sent = winner == a.holder ? b : a;
    const struct treev_cube from = winner == a.holder ? high : low;
    const struct treev_cube into = winner == a.holder ? low : high;
    const int64_t moved = treev_bundle_bytes(&tree, from);
    /* Lemma 2: the holder's wait for this cube, beyond the time for those before it. */
    const int64_t wait = moved - sizes[sent.holder].block.bytes -
                         (treev_bundle_bytes(&tree, into) - sizes[winner].block.bytes);
    CHECK(parent[sent.holder] == TREEV_NOBODY);
    parent[sent.holder] = winner;
    return (struct gathered){winner, (int)max(kept.depth, sent.depth + 1),
                             max(kept.time, sent.time) + (moved ? alpha + moved : 0),
                             rooted ? max(kept.penalty, wait) : 0};
}

static struct gathered build(int ranks, int root)
{
    tree.root = root;
    for (int i = 0; i < ranks; i++)
        parent[i] = TREEV_NOBODY;
    return play((struct treev_cube){0, ranks});
}

static void use_paper_settings(void)
{
    treev_shape_by_radix(&shape, 2);
    tree.inline_bytes = 0;
    tree.direct_bytes = INT64_MAX;
    tree.scatter = false;
}

static void test_figure_2(void)
{
    static const int blocks[] = {1, 0, 2, 3, 4, 2, 0, 0, 1, 7, 5};
    static const int edges[] = {3, 0, 3, 9, 3, 4, 7, 4, 9, TREEV_NOBODY, 9};
    use_paper_settings();
    for (int i = 0; i < LENGTH(blocks); i++)
        set_size(i, blocks[i]);
    build(LENGTH(blocks), 9);
    CHECK(!memcmp(parent, edges, sizeof edges));
}

static void draw_sizes(uint64_t *random, int ranks)
{
    const int kind = draw(random, 4);
    for (int i = 0; i < ranks; i++) {
        const int spiky = draw(random, 20) ? draw(random, 2) : draw(random, 100000);
        const int choices[] = {7, draw(random, 100), spiky, ranks - i};
        set_size(i, choices[kind]);
    }
}

/* Every rank leads to the root, and every subtree is a range of positions. */
static void check_spanning_and_ordered(int ranks, int root, int depth)
{
    static int count[MOST], low[MOST], high[MOST];
    for (int i = 0; i < ranks; i++)
        count[i] = 0, low[i] = high[i] = i;
    for (int i = 0; i < ranks; i++) {
        int last = i, steps = 0;
        for (int up = i; up != TREEV_NOBODY; last = up, up = parent[up], steps++) {
            CHECK(steps <= depth);
            count[up]++;
            low[up] = i < low[up] ? i : low[up];
            high[up] = i > high[up] ? i : high[up];
        }
        CHECK(last == root);
    }
    for (int i = 0; i < ranks; i++)
        CHECK(high[i] - low[i] + 1 == count[i]);
}

static void test_theorem_1(uint64_t *random, int ranks)
{
    const struct treev_cube whole = {0, ranks};
    use_paper_settings();
    draw_sizes(random, ranks);
    for (int given = 0; given < 2; given++) {
        const struct gathered all = build(ranks, given ? draw(random, ranks) : TREEV_NO_ROOT);
        const int64_t linear = bytes_in(whole) - sizes[all.holder].block.bytes;
        check_spanning_and_ordered(ranks, all.holder, ceil_log2(ranks));
        CHECK(all.holder == (given ? tree.root : treev_holder(&tree, whole)));
        CHECK(all.penalty <= linear && (given || all.penalty == 0));
        /* The theorem's other 2 log p messages are the construction's. */
        CHECK(all.time <= ceil_log2(ranks) * alpha + linear + all.penalty);
    }
}

static void check_bundle(void *next, struct treev_cube cube, struct treev_cube joined)
{
    const int holder = treev_holder(&tree, cube);
    CHECK(cube.first == *(int *)next && treev_contains(joined, cube.first));
    *(int *)next = cube.end;
    CHECK(treev_bundle_bytes(&tree, cube) <= tree.direct_bytes);
    CHECK(treev_contains(cube, holder));
}

static void check_root_partners(int ranks)
{
    struct treev_cube partners[TREEV_MAX_JOINS], cube = treev_single(tree.root);
    const int joins =
        treev_partners(&shape, tree.root, (struct treev_cube){0, ranks}, tree.root, partners);
    for (int i = 0; i < joins; i++) {
        int next = partners[i].first;
        CHECK(partners[i].end == cube.first || partners[i].first == cube.end);
        cube = treev_join(cube, partners[i]);
        treev_visit_bundles(&tree, partners[i], cube, check_bundle, &next);
        CHECK(next == partners[i].end);
    }
    CHECK(treev_width(cube) == ranks);
}

static void test_any_knobs(uint64_t *random, int ranks)
{
    int nodes = 0;
    for (int widest = 1 + draw(random, 48), at = 0; at < ranks; at += 1 + draw(random, widest))
        node_start[nodes++] = at;
    node_start[nodes] = ranks;
    if (draw(random, 2))
        treev_shape_by_radix(&shape, 2 + draw(random, TREEV_MAX_RADIX - 1));
    else
        treev_shape_by_cost(&shape, nodes, node_start, 2 + draw(random, TREEV_MAX_HOP - 1));
    tree.inline_bytes = (int64_t)draw(random, 3) * 100;
    tree.direct_bytes = INT64_MAX;
    tree.scatter = false;
    draw_sizes(random, ranks);
    build(ranks, draw(random, ranks));
    check_spanning_and_ordered(ranks, tree.root, 2 * ceil_log2(ranks));

    tree.direct_bytes = draw(random, 1000);
    tree.scatter = draw(random, 2);
    draw_sizes(random, ranks);
    check_root_partners(ranks);
}

static void test_one_edge_leaves_each_node(void)
{
    static const int starts[] = {0, 24, 32, 33, 81, 117, 118, 150};
    const int nodes = LENGTH(starts) - 1, ranks = starts[nodes];
    use_paper_settings();
    tree.inline_bytes = 8000;
    treev_shape_by_cost(&shape, nodes, starts, 3);
    for (int i = 0; i < ranks; i++)
        set_size(i, 4);
    for (int root = 0; root < ranks; root++) {
        build(ranks, root);
        for (int node = 0; node < nodes; node++) {
            const struct treev_cube cube = {starts[node], starts[node + 1]};
            int leaving = 0;
            for (int i = cube.first; i < cube.end; i++)
                leaving += !treev_contains(cube, parent[i]);
            CHECK(leaving == 1);
        }
    }
}

/* One rank on each of 2^20 nodes, at the slowest growth; and the most ranks that MPI can have. */
static void test_partners_fit(void)
{
    struct treev_cube partners[2 * TREEV_MAX_JOINS];
    for (int i = 0; i <= MOST; i++)
        node_start[i] = i < MOST ? i : INT32_MAX;
    treev_shape_by_cost(&shape, MOST, node_start, TREEV_MAX_HOP);
    CHECK(shape.between_nodes.steps + shape.within_node.steps <= TREEV_MAX_JOINS);
    for (int radix = 2; radix <= TREEV_MAX_RADIX; radix++) {
        treev_shape_by_radix(&shape, radix);
        CHECK(treev_partners(&shape, 0, (struct treev_cube){0, INT32_MAX}, 0, partners) <=
              TREEV_MAX_JOINS);
    }
}

int main(void)
{
    static const int large[] = {560, 6400, 65537, MOST - 1, MOST};
    uint64_t random = test_seed(1);
    test_figure_2();
    test_one_edge_leaves_each_node();
    test_partners_fit();
    for (int ranks = 1; ranks <= 300; ranks++)
        for (int trial = 0; trial < 20; trial++) {
            test_theorem_1(&random, ranks);
            test_any_knobs(&random, ranks);
        }
    for (int i = 0; i < LENGTH(large); i++) {
        test_theorem_1(&random, large[i]);
        test_any_knobs(&random, large[i]);
    }
    return 0;
}
