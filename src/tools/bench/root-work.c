/* The root's own work and memory as the ranks grow, with the MPI-free code alone: it finds its
 * partners, reads or writes the sizes, and finds the holder of every bundle. */
#include "settings/settings.h"
#include "tree/tree.h"

#include <stdlib.h>
#include <time.h>

enum { PER_NODE = 16, HOP = 8, TRIALS = 9 };

struct root {
    struct treev_tree tree;
    unsigned char *wire;
    long messages;
};

static void serve(void *context, struct treev_cube cube, struct treev_cube joined)
{
    struct root *const root = context;
    const int holder = treev_holder(&root->tree, cube);
    (void)joined;
    if (root->tree.scatter)
        treev_write_parcel(root->wire, &root->tree, TREEV_SCATTERV, cube, holder);
    root->messages++;
}

static double seconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

static double time_call(struct root *root, int ranks, int b)
{
    struct treev_tree *const tree = &root->tree;
    const struct treev_cube whole = {0, ranks};
    struct treev_cube partners[TREEV_MAX_JOINS];
    double start = seconds();
    for (int i = 0; i < ranks; i++)
        treev_set_size(
            tree, i,
            (struct treev_block){.bytes = (int64_t)sizeof(int) * (1 + i * 7919L % (2L * b))});
    if (!tree->scatter)
        start = seconds();
    root->messages = 0;
    const int joins = treev_partners(tree->shape, tree->root, whole, tree->root, partners);
    for (int i = 0; i < joins; i++) {
        if (!tree->scatter) { /* writing the summary is another rank's work */
            const double pause = seconds();
            treev_write_parcel(root->wire, tree, TREEV_GATHERV, partners[i], 0);
            start += seconds() - pause;
            treev_read_sizes(root->wire, tree);
        }
        treev_visit_bundles(tree, partners[i], whole, serve, root);
    }
    return seconds() - start;
}

static void measure(int ranks, struct treev_tuning tuning)
{
    static struct treev_shape shape;
    const int nodes = ranks / PER_NODE;
    const size_t start_bytes = ((size_t)nodes + 1) * sizeof(int);
    const size_t size_bytes = (size_t)ranks * sizeof(struct treev_size);
    const size_t wire_bytes = treev_parcel_limit(ranks);
    int *const start = malloc(start_bytes);
    struct root root = {
        {&shape, ranks / 2, tuning.inline_bytes, tuning.direct_bytes, .sizes = malloc(size_bytes)},
        .wire = malloc(wire_bytes)};
    for (int node = 0; node <= nodes; node++)
        start[node] = node * PER_NODE;
    treev_shape_by_cost(&shape, nodes, start, HOP);
    for (int b = 1; b <= 1000; b *= 1000)
        for (int scatter = 0; scatter < 2; scatter++) {
            double least = 0;
            root.tree.scatter = scatter;
            for (int trial = 0; trial < TRIALS; trial++) {
                const double time = time_call(&root, ranks, b);
                least = trial == 0 || time < least ? time : least;
            }
            printf("%-8s %6d ranks, b=%-4d %6ld bundles, %5.1f ns and %.1f bytes a rank\n",
                   treev_op_names[scatter], ranks, b, root.messages, 1e9 * least / ranks,
                   (double)(start_bytes + size_bytes + wire_bytes) / ranks);
        }
    free(start);
    free(root.tree.sizes);
    free(root.wire);
}

int main(void)
{
    struct treev_settings settings;
    treev_read_settings(&settings, stderr);
    for (int ranks = 6400; ranks <= 640000; ranks *= 10)
        measure(ranks, settings.tuning);
    return 0;
}
