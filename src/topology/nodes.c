#include "nodes.h"

#include <stdlib.h>

/* The table is kept half empty, so that a search is short. */
enum { SLOTS_PER_RANK = 2, NO_RANK = -1 };

uint64_t treev_hash_name(const char *name)
{
    uint64_t hash = UINT64_C(14695981039346656037); /* FNV-1a */
    for (; *name; name++)
        hash = (hash ^ (unsigned char)*name) * UINT64_C(1099511628211);
    return hash >> 5 | UINT64_C(1) << 59;
}

bool treev_nodes_allocate(struct treev_nodes *nodes, int ranks)
{
    const size_t count = (size_t)ranks;
    nodes->start = calloc(count + 1, sizeof *nodes->start);
    nodes->rank_at = calloc(count, sizeof *nodes->rank_at);
    nodes->position = calloc(count, sizeof *nodes->position);
    nodes->names = calloc(2 * count, sizeof *nodes->names);
    nodes->node_of = calloc(count, sizeof *nodes->node_of);
    nodes->table = calloc(SLOTS_PER_RANK * count, sizeof *nodes->table);
    return nodes->start && nodes->rank_at && nodes->position && nodes->names && nodes->node_of &&
           nodes->table;
}

static uint64_t name_of(const struct treev_nodes *nodes, int ranks, int first, int rank)
{
    return nodes->names[(rank - first + ranks) % ranks];
}

static void number_nodes(struct treev_nodes *nodes, int ranks, int first)
{
    const int slots = SLOTS_PER_RANK * ranks;
    int *const table = nodes->table;
    for (int slot = 0; slot < slots; slot++)
        table[slot] = NO_RANK;
    nodes->count = 0;
    for (int rank = 0; rank < ranks; rank++) {
        const uint64_t name = name_of(nodes, ranks, first, rank);
        int slot = (int)(name % (uint64_t)slots);
        while (table[slot] != NO_RANK && name_of(nodes, ranks, first, table[slot]) != name)
            slot = (slot + 1) % slots;
        if (table[slot] == NO_RANK) {
            table[slot] = rank;
            nodes->node_of[rank] = nodes->count;
            nodes->count++;
        }
        nodes->node_of[rank] = nodes->node_of[table[slot]];
    }
}

/* A counting sort: each node's start begins at its end, and moves down as its ranks are placed. */
static void place_ranks(struct treev_nodes *nodes, int ranks)
{
    for (int rank = 0; rank < ranks; rank++)
        nodes->start[nodes->node_of[rank]]++;
    for (int node = 1; node <= nodes->count; node++)
        nodes->start[node] += nodes->start[node - 1];
    for (int rank = ranks - 1; rank >= 0; rank--) {
        const int node = nodes->node_of[rank];
        nodes->start[node]--;
        nodes->position[rank] = nodes->start[node];
        nodes->rank_at[nodes->start[node]] = rank;
    }
}

static bool is_in_rank_order(const struct treev_nodes *nodes, int ranks)
{
    for (int rank = 0; rank < ranks; rank++)
        if (nodes->position[rank] != rank)
            return false;
    return true;
}

static void free_order(struct treev_nodes *nodes)
{
    free(nodes->rank_at);
    free(nodes->position);
    nodes->rank_at = NULL;
    nodes->position = NULL;
}

static void free_scratch(struct treev_nodes *nodes)
{
    free(nodes->names);
    free(nodes->node_of);
    free(nodes->table);
    nodes->names = NULL;
    nodes->node_of = NULL;
    nodes->table = NULL;
}

void treev_nodes_sort(struct treev_nodes *nodes, int ranks, int first)
{
    number_nodes(nodes, ranks, first);
    place_ranks(nodes, ranks);
    free_scratch(nodes);
    if (is_in_rank_order(nodes, ranks))
        free_order(nodes);
}

void treev_nodes_free(struct treev_nodes *nodes)
{
    free(nodes->start);
    free_order(nodes);
    free_scratch(nodes);
}
