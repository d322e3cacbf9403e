/* What has a fixed size still holds a million ranks, however they are spread over nodes. */
#include "../check.h"
#include "tree/tree.h"
#include "without_mpi/below_node.h"

enum { RANKS = 1 << 20, BYTE = 1 };

static struct treev_nodes deal_out(int node_count)
{
    struct treev_nodes nodes;
    CHECK(treev_nodes_allocate(&nodes, RANKS));
    for (int rank = 0; rank < RANKS; rank++) {
        char host[32];
        snprintf(host, sizeof host, "nid%06d", rank % node_count);
        nodes.names[rank] = treev_hash_name(host);
    }
    treev_nodes_sort(&nodes, RANKS, 0);
    CHECK(nodes.count == node_count); /* no two names have one hash */
    return nodes;
}

/* The largest call that the thresholds let through, from the last rank of the first node. Under
 * AddressSanitizer, the board is exactly as large as treev makes it. */
static void test_allgather(const struct treev_nodes *nodes)
{
    enum { EACH = TREEV_BOARD_BYTES / RANKS };
    const int members = nodes->start[1], rank = treev_rank_at(nodes, members - 1);
    static char all[TREEV_BOARD_BYTES];
    static int block_starts[RANKS];
    struct treev_node node = {.nodes = nodes,
                              .members = members,
                              .me = members - 1,
                              .board = treev_plan_board(members, members - 1, nodes->count),
                              .block_starts = block_starts};
    const size_t bytes = treev_slot_start(&node.board, 2);
    node.part_starts = calloc((size_t)nodes->count + 1, sizeof(int));
    CHECK(posix_memalign((void **)&node.board.memory, TREEV_PAGE, bytes) == 0);
    node.board.view = node.board.memory;
    const struct treev_buffer buffer = {
        all, {BYTE, true, 1, 1, 0, 1}, .count = EACH, .is_for_each = true, .is_bare = true};
    struct treev_call call = {
        TREEV_ALLGATHER,
        {.base = MPI_IN_PLACE},
        buffer,
        rank,
        .rank = rank,
        .ranks = RANKS,
        .load = {.blocks = RANKS, .bytes = TREEV_BOARD_BYTES, .largest = EACH}};
    struct treev_slice slice = treev_first_slice(&node, call.load);
    treev_fill_board(&node, &call, &slice);
    CHECK(node.part_starts[nodes->count] >= TREEV_BOARD_BYTES &&
          (size_t)node.part_starts[nodes->count] <= node.board.slot_bytes);

    /* The other ranks put their numbers where they would, and each arrives in its block. */
    for (int other = 0; other < RANKS; other++)
        memcpy(node.board.memory + block_starts[other], &other, EACH);
    treev_read_board(&node, &call, &slice);
    for (int other = 0; other < RANKS; other++)
        CHECK(other == rank || !memcmp(all + (size_t)other * EACH, &other, EACH));
    free(node.part_starts);
    free(node.board.memory);
}

/* The slowest growth, and sizes that take the most bits. */
static void test_tree(const struct treev_nodes *nodes)
{
    static struct treev_size sizes[RANKS];
    static struct treev_shape shape;
    struct treev_cube partners[2 * TREEV_MAX_JOINS];
    struct treev_tree tree = {&shape, RANKS - 1, .sizes = sizes};
    const struct treev_cube whole = {0, RANKS};
    unsigned char *const wire = malloc(treev_parcel_limit(RANKS));
    treev_shape_by_cost(&shape, nodes->count, nodes->start, TREEV_MAX_HOP);
    for (int root = 0; root < RANKS; root += RANKS - 1)
        CHECK(treev_partners(&shape, root, whole, root, partners) <= TREEV_MAX_JOINS);
    for (int position = 0; position < RANKS; position++)
        treev_set_size(
            &tree, position,
            (struct treev_block){(position % 2) * ((INT64_C(1) << 54) - 1), TREEV_DIRECT});
    CHECK(treev_write_parcel(wire, &tree, TREEV_COLLECT, whole, RANKS - 1) <=
          treev_parcel_limit(RANKS));
    free(wire);
}

int main(void)
{
    static const int node_counts[] = {1, 2, 4097, 6145, RANKS / 2, RANKS - 1};
    for (int i = 0; i < LENGTH(node_counts); i++) {
        struct treev_nodes nodes = deal_out(node_counts[i]);
        test_allgather(&nodes);
        test_tree(&nodes);
        treev_nodes_free(&nodes);
    }
    return 0;
}
