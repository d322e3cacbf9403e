#include "nodes.h"

#include <stdlib.h>

uint64_t treev_node_name(const char *host)
{
    uint64_t hash = UINT64_C(14695981039346656037); /* FNV-1a */
    for (; *host; host++)
        hash = (hash ^ (unsigned char)*host) * UINT64_C(1099511628211);
    return hash / 8;
}

bool treev_nodes_allocate(struct treev_nodes *nodes, int ranks)
{
    nodes->start = calloc((size_t)ranks + 1, sizeof *nodes->start);
    nodes->rank_at = calloc((size_t)ranks, sizeof *nodes->rank_at);
    nodes->position = calloc((size_t)ranks, sizeof *nodes->position);
    nodes->names = calloc(2 * (size_t)ranks, sizeof *nodes->names);
    return nodes->start && nodes->rank_at && nodes->position && nodes->names;
}

static uint64_t name_of(const struct treev_nodes *nodes, int ranks, int first, int rank)
{
    return nodes->names[rank < first ? rank - first + ranks : rank - first];
}

/* Leaves each rank's node in `position`. Behind the names is a hash table of first ranks + 1. */
static void number_nodes(struct treev_nodes *nodes, int ranks, int first)
{
    int *const first_rank = (int *)(nodes->names + ranks), *const node = nodes->position;
    nodes->count = 0;
    for (int rank = 0; rank < ranks; rank++) {
        const uint64_t name = name_of(nodes, ranks, first, rank);
        int slot = (int)(name % (2 * (uint64_t)ranks));
        while (first_rank[slot] && name_of(nodes, ranks, first, first_rank[slot] - 1) != name)
            slot = (slot + 1) % (2 * ranks);
        if (first_rank[slot]) {
            node[rank] = node[first_rank[slot] - 1];
        } else {
            first_rank[slot] = rank + 1;
            node[rank] = nodes->count++;
        }
    }
}

void treev_nodes_sort(struct treev_nodes *nodes, int ranks, int first)
{
    bool in_rank_order = true;
    number_nodes(nodes, ranks, first);
    for (int rank = 0; rank < ranks; rank++)
        nodes->start[nodes->position[rank]]++;
    for (int node = 1; node <= nodes->count; node++)
        nodes->start[node] += nodes->start[node - 1];
    for (int rank = ranks - 1; rank >= 0; rank--) {
        const int position = --nodes->start[nodes->position[rank]];
        nodes->position[rank] = position;
        nodes->rank_at[position] = rank;
        in_rank_order &= position == rank;
    }

    free(nodes->names);
    nodes->names = NULL;
    if (in_rank_order) {
        free(nodes->rank_at);
        free(nodes->position);
        nodes->rank_at = nodes->position = NULL;
    }
}

void treev_nodes_free(struct treev_nodes *nodes)
{
    free(nodes->start);
    free(nodes->rank_at);
    free(nodes->position);
    free(nodes->names);
}
