/* Blocks, subtrees and totals above 2 GiB. Needs 4 ranks and about 10 GiB. */
#include "comm/state.h"
#include "support.h"

enum { RANKS = 4, ROOT = 0 };

/* In units of 8 bytes. Ranks 2 and 3 form a subtree. */
static const int counts[RANKS] = {3, 5, (1 << 28) + 9, 1000};
static const int displs[RANKS] = {(1 << 28) + 1014, (1 << 28) + 1009, 0, (1 << 28) + 9};
static int64_t *own, *all;

static bool visit(int64_t *block, int rank, int salt, bool fill)
{
    bool right = true;
    for (int64_t i = 0; i < counts[rank]; i++) {
        if (fill)
            block[i] = i * 64 + (rank * 16 + salt);
        right &= block[i] == i * 64 + (rank * 16 + salt);
    }
    return right;
}

static bool visit_side(bool at_root, int salt, bool fill)
{
    bool right = at_root || visit(own, world_rank, salt, fill);
    for (int rank = 0; at_root && world_rank == ROOT && rank < RANKS; rank++)
        right &= visit(all + displs[rank], rank, salt, fill);
    return right;
}

static void call(bool gather, bool wide, MPI_Comm comm)
{
    const int count = counts[world_rank];
#ifdef HAVE_PMPI_GATHERV_C
    /* In bytes, so that the counts exceed int. Rank 3 keeps to the other form. */
    MPI_Count bytes[RANKS];
    MPI_Aint offsets[RANKS];
    for (int i = 0; i < RANKS; i++)
        bytes[i] = 8L * counts[i], offsets[i] = 8L * displs[i];
    if (wide && world_rank == 3 && gather)
        MPI_Gatherv(own, 8 * count, MPI_BYTE, NULL, NULL, NULL, MPI_BYTE, ROOT, comm);
    else if (wide && gather)
        MPI_Gatherv_c(own, 8L * count, MPI_BYTE, all, bytes, offsets, MPI_BYTE, ROOT, comm);
    else if (wide)
        MPI_Scatterv_c(all, bytes, offsets, MPI_BYTE, own, 8L * count, MPI_BYTE, ROOT, comm);
#endif
    if (!wide && gather)
        MPI_Gatherv(own, count, MPI_INT64_T, all, counts, displs, MPI_INT64_T, ROOT, comm);
    else if (!wide)
        MPI_Scatterv(all, counts, displs, MPI_INT64_T, own, count, MPI_INT64_T, ROOT, comm);
}

int main(void)
{
#ifdef HAVE_PMPI_GATHERV_C
    enum { FORMS = 2 };
#else
    enum { FORMS = 1 };
#endif
    start_test();
    CHECK(world_size == RANKS);
    own = malloc((size_t)counts[world_rank] * sizeof *own);
    all = malloc((world_rank == ROOT ? (size_t)displs[0] + (size_t)counts[0] : 1) * sizeof *all);
    /* On one node with single copies, then with its lanes, and then on the tree. */
    for (int way = 0, salt = 0; way < 3; way++) {
        force_tree(knob_set(way == 2));
        if (way == 1)
            treev_settings()->tuning.shared_bytes = TREEV_INFINITE;
        pretend_cores(way ? 1 : RANKS);
        MPI_Comm comm = new_comm();
        for (int i = 0; i < 2 * FORMS; i++, salt++) {
            const bool gather = i % 2 == 0;
            visit_side(!gather, salt, true);
            call(gather, i / 2, comm);
            CHECK(visit_side(gather, salt, false) && native_calls == 0);
        }
        const bool copies = treev_find_state(comm)->team->copying == TREEV_COPYING_ALLOWED;
        const long bytes = copies && world_rank == 2 ? 8L * FORMS * counts[2] : 0;
        CHECK(kernel.read == bytes && kernel.written == bytes);
        kernel.read = kernel.written = 0;
        MPI_Comm_free(&comm);
    }
    free(own), free(all);
    finish_test();
    return 0;
}
