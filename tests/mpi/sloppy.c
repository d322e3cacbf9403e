/* Calls that the standard forbids and that MPI libraries carry out. Needs 7 ranks. */
#include "support.h"

#include <unistd.h>

enum { RANKS = 7, GHOST = -99 };

struct setup {
    MPI_Comm comm;
    bool has_board;    /* for all-gathers */
    int root, block;   /* ints */
    MPI_Datatype type; /* of one int */
    int counts[RANKS], displs[RANKS];
    int *own, *all;
};

static void count_from(int *ints, int count, int first)
{
    for (int i = 0; i < count; i++)
        ints[i] = first + i;
}

static void check_from(const int *ints, int count, int first)
{
    for (int i = 0; i < count; i++)
        CHECK(ints[i] == first + i);
}

static void gather(const struct setup *s, const int *own, int count, int expected)
{
    MPI_Gatherv(own, count, s->type, s->all, s->counts, s->displs, s->type, s->root, s->comm);
    check_from(s->all, world_rank == s->root ? expected : 0, 0);
}

static void scatter(const struct setup *s, int *own, int count)
{
    if (world_rank == s->root)
        count_from(s->all, RANKS * s->block, 0);
    MPI_Scatterv(s->all, s->counts, s->displs, s->type, own, count, s->type, s->root, s->comm);
    check_from(own, count, s->displs[world_rank]);
}

static void lay_out(struct setup *s, int count, int rotation)
{
    for (int rank = 0; rank < RANKS; rank++)
        s->counts[rank] = count, s->displs[rank] = (rank + rotation) % RANKS * s->block;
}

static void root_keeps_out(struct setup *s)
{
    lay_out(s, s->block, RANKS - 1 - s->root);
    scatter(s, s->own, world_rank == s->root ? 0 : s->block);
    s->counts[s->root] = 0;
    count_from(s->all, RANKS * s->block, -RANKS * s->block);
    gather(s, s->own, s->block, (RANKS - 1) * s->block);
    CHECK(s->all[RANKS * s->block - 1] == -1);
}

/* The root's own block lies on another's place, or partly on its own. */
static void one_array(struct setup *s)
{
    for (int offset = 0; offset < 2 && offset < s->block; offset++) {
        lay_out(s, s->block, RANKS - s->root + !offset);
        count_from(s->all + offset, s->block, s->displs[world_rank]);
        gather(s, s->all + offset, s->block, RANKS * s->block);
        scatter(s, s->all + offset, s->block);
    }
    if (s->root == 0)
        return;
    count_from(s->all, s->block, world_rank * s->block);
    MPI_Gather(s->all, s->block, s->type, s->all, s->block, s->type, s->root, s->comm);
    check_from(s->all, world_rank == s->root ? RANKS * s->block : 0, 0);
    MPI_Scatter(s->all, s->block, s->type, s->all, s->block, s->type, s->root, s->comm);
    check_from(s->all, s->block, world_rank * s->block);
}

static void ghost_cells(struct setup *s)
{
    lay_out(s, s->block + 1, 0);
    count_from(s->own, s->block, s->displs[world_rank]);
    s->own[s->block] = GHOST;
    gather(s, s->own, s->block + 1, RANKS * s->block);
    CHECK(world_rank != s->root || s->all[(int64_t)RANKS * s->block] == GHOST);
}

/* As in ADIOS2. */
static void root_counts_words(struct setup *s)
{
    const int words = s->block / 2 + (s->block == 1);
    for (int rank = 0; rank < RANKS; rank++)
        s->counts[rank] = words, s->displs[rank] = rank * words;
    count_from(s->own, 2 * words, 2 * words * world_rank);
    MPI_Gatherv(s->own, words * 8, MPI_CHAR, s->all, s->counts, s->displs, MPI_UINT64_T, s->root,
                s->comm);
    check_from(s->all, world_rank == s->root ? 2 * words * RANKS : 0, 0);
}

/* The receive count of a regular call is too large, and what the standard ignores is junk. */
static void generous_counts(struct setup *s)
{
    const bool at_root = world_rank == s->root;
    const int room = s->block + 1;
    count_from(s->own, s->block, world_rank * room);
    MPI_Gather(s->own, s->block, s->type, at_root ? s->all : (void *)8, at_root ? room : -7,
               at_root ? s->type : MPI_DATATYPE_NULL, s->root, s->comm);
    for (int i = 0; at_root && i < RANKS * room; i++)
        CHECK(s->all[i] == (i % room == s->block ? -1 : i));
    count_from(s->all, RANKS * s->block, 0);
    MPI_Scatter(at_root ? s->all : NULL, at_root ? s->block : 1 << 30,
                at_root ? s->type : MPI_DOUBLE, s->own, room + world_rank, s->type, s->root,
                s->comm);
    check_from(s->own, s->block, world_rank * s->block);
    CHECK(s->own[s->block] == -1);
}

/* The very same block in both buffers, which MPICH refuses natively. */
static void exact_alias(struct setup *s)
{
    lay_out(s, s->block, 0);
    int *const own = s->all + s->displs[world_rank];
    count_from(own, s->block, s->displs[world_rank]);
    gather(s, own, s->block, RANKS * s->block);
    scatter(s, own, s->block);
}

/* The ghost cell is part of the root's type, whose extent leaves it out. */
static void overlapping_type(struct setup *s)
{
    MPI_Datatype cells = MPI_DATATYPE_NULL, strip = MPI_DATATYPE_NULL;
    MPI_Type_contiguous(s->block + 1, MPI_INT, &cells);
    MPI_Type_create_resized(cells, 0, s->block * (MPI_Aint)sizeof(int), &strip);
    MPI_Type_commit(&strip);
    for (int rank = 0; rank < RANKS; rank++)
        s->counts[rank] = 1, s->displs[rank] = rank;
    count_from(s->own, s->block, world_rank * s->block);
    s->own[s->block] = GHOST;
    for (int regular = 0; regular < 2; regular++) {
        if (s->block == 1 && world_rank < 2) /* so that they come last */
            usleep(2000);
        if (regular)
            MPI_Gather(s->own, s->block + 1, s->type, s->all, 1, strip, s->root, s->comm);
        else
            MPI_Gatherv(s->own, s->block + 1, s->type, s->all, s->counts, s->displs, strip, s->root,
                        s->comm);
        check_from(s->all, world_rank == s->root ? RANKS * s->block : 0, 0);
    }
    MPI_Type_free(&cells);
    MPI_Type_free(&strip);
}

/* It gives itself a count of 0, and passes junk for its own block. */
static void idle_root(struct setup *s)
{
    const bool at_root = world_rank == s->root;
    int *const own = at_root ? NULL : s->own;
    const int count = at_root ? s->block % 2 : s->block;
    MPI_Datatype type = at_root && !count ? MPI_DATATYPE_NULL : s->type;
    lay_out(s, s->block, RANKS - 1 - s->root);
    s->counts[s->root] = 0;
    count_from(s->all, RANKS * s->block, 0);
    MPI_Scatterv(s->all, s->counts, s->displs, s->type, own, count, type, s->root, s->comm);
    count_from(s->all, RANKS * s->block, -RANKS * s->block);
    MPI_Gatherv(own, count, type, s->all, s->counts, s->displs, s->type, s->root, s->comm);
    check_from(s->all, at_root ? (RANKS - 1) * s->block : 0, 0);
}

/* The receive buffer is the array of counts, or that of displacements. */
static void into_counts(struct setup *s)
{
    for (int which = 0; which < 2; which++) {
        int *const array = which ? s->displs : s->counts;
        const int own = 2 + world_rank;
        for (int rank = 0; rank < RANKS; rank++)
            s->counts[rank] = 1, s->displs[rank] = rank;
        MPI_Gatherv(&own, 1, s->type, array, s->counts, s->displs, s->type, s->root, s->comm);
        check_from(array, world_rank == s->root ? RANKS : 0, 2);
        if (!s->has_board)
            continue;
        for (int rank = 0; rank < RANKS; rank++)
            s->counts[rank] = 1, s->displs[rank] = rank;
        MPI_Allgatherv(&own, 1, s->type, array, s->counts, s->displs, s->type, s->comm);
        check_from(array, RANKS, 2);
    }
}

/* Each MPI forgives one of these: Open MPI a type to scatter that is not committed, and MPICH
 * MPI_IN_PLACE for another rank's empty block. */
static void forgiven(struct setup *s)
{
    MPI_Datatype row = MPI_DATATYPE_NULL;
    if (!treev_mpi_is("Open MPI")) {
        lay_out(s, s->block, 0);
        s->counts[1] = 0;
        scatter(s, world_rank == 1 ? MPI_IN_PLACE : s->own, s->counts[world_rank]);
        gather(s, world_rank == 1 ? MPI_IN_PLACE : s->own, s->counts[world_rank], RANKS * s->block);
        return;
    }
    MPI_Type_contiguous(s->block, MPI_INT, &row);
    count_from(s->all, RANKS * s->block, 0);
    MPI_Scatter(s->all, 1, row, s->own, s->block, s->type, s->root, s->comm);
    check_from(s->own, s->block, world_rank * s->block);
    MPI_Type_free(&row);
}

int main(void)
{
    static void (*const habits[])(struct setup *) = {
        root_keeps_out, one_array,        ghost_cells, root_counts_words, generous_counts,
        exact_alias,    overlapping_type, idle_root,   into_counts,       forgiven};
    static const int blocks[] = {1, 4, 100, 1500, 70000};
    MPI_Datatype derived = MPI_DATATYPE_NULL;
    start_test();
    CHECK(world_size == RANKS);
    MPI_Type_contiguous(1, MPI_INT, &derived);
    MPI_Type_commit(&derived);
    for (int knobs = 0; knobs < KNOB_SETS; knobs++) {
        force_tree(knob_set(knobs));
        fake_node = world_rank % (1 + knobs % 3);
        struct setup s = {.comm = new_comm(), .has_board = knob_set(knobs).shared_bytes != 0};
        for (int i = 0; i < LENGTH(blocks) * 3 * LENGTH(habits); i++) {
            s.block = blocks[i % LENGTH(blocks)];
            s.root = i / LENGTH(blocks) % 3 * 3;
            s.type = (i + knobs) % 2 ? derived : MPI_INT;
            s.own = new_ints(s.block + 1), s.all = new_ints((int64_t)RANKS * (s.block + 1));
            habits[i / LENGTH(blocks) / 3](&s);
            free_ints(s.own), free_ints(s.all);
        }
        MPI_Comm_free(&s.comm);
    }
    CHECK(native_calls == 0 && heap.blocks == 0);
    MPI_Type_free(&derived);
    finish_test();
    return 0;
}
