/* Ranks are sorted by node, however they were placed. */
#include "topology/nodes.h"
#include "../check.h"

static struct treev_nodes sort(int ranks, const int *node_of)
{
    struct treev_nodes nodes;
    CHECK(treev_nodes_allocate(&nodes, ranks));
    for (int rank = 0; rank < ranks; rank++) {
        char host[32];
        snprintf(host, sizeof host, "node%d", node_of[rank]);
        nodes.names[(rank + ranks - ranks / 3) % ranks] = treev_hash_name(host);
    }
    treev_nodes_sort(&nodes, ranks, ranks / 3);
    return nodes;
}

static void test_any_placement(uint64_t *random, int ranks)
{
    int node_of[300] = {0}, distinct = 0;
    bool used[300] = {false};
    for (int rank = 0, most = 1 + draw(random, ranks); rank < ranks; rank++) {
        node_of[rank] = draw(random, most);
        distinct += !used[node_of[rank]];
        used[node_of[rank]] = true;
    }
    struct treev_nodes nodes = sort(ranks, node_of);
    CHECK(nodes.count == distinct && nodes.start[0] == 0 && nodes.start[distinct] == ranks);
    for (int node = 0; node < distinct; node++)
        for (int at = nodes.start[node]; at < nodes.start[node + 1]; at++) {
            const int rank = treev_rank_at(&nodes, at);
            CHECK(treev_position(&nodes, rank) == at);
            CHECK(node_of[rank] == node_of[treev_rank_at(&nodes, nodes.start[node])]);
            CHECK(at == nodes.start[node] || treev_rank_at(&nodes, at - 1) < rank);
        }
    treev_nodes_free(&nodes);
}

int main(void)
{
    static const int blocks[] = {9, 9, 9, 2, 5, 5}, dealt[] = {7, 3, 7, 3, 7};
    uint64_t random = test_seed(1);
    struct treev_nodes nodes = sort(LENGTH(blocks), blocks);
    CHECK(nodes.count == 3 && !nodes.rank_at && nodes.start[1] == 3 && nodes.start[2] == 4);
    treev_nodes_free(&nodes);
    nodes = sort(LENGTH(dealt), dealt);
    CHECK(nodes.count == 2 && treev_rank_at(&nodes, 2) == 4 && treev_rank_at(&nodes, 3) == 1);
    treev_nodes_free(&nodes);
    for (int ranks = 1; ranks <= 300; ranks++)
        test_any_placement(&random, ranks);
    return 0;
}
