/* With the paper's settings, real messages travel along the edges of its Figure 2. */
#include "support.h"

enum { RANKS = 11, ROOT = 9, NONE = -1 };

static const int sizes[RANKS] = {1, 0, 2, 3, 4, 2, 0, 0, 1, 7, 5};
static const int parents[RANKS] = {3, NONE, 3, 9, 3, 4, NONE, NONE, 9, NONE, 9};

static int size_of(int rank, int salt)
{
    (void)salt;
    return sizes[rank];
}

int main(void)
{
    static const int zeros[7] = {0};
    void *data = NULL;
    int *counts = NULL;
    start_test();
    CHECK(world_size == RANKS);
    force_tree((struct knobs){2, 0, TREEV_INFINITE, 0});

    last_sent_to = NONE;
    CHECK(exchange(TREEV_GATHERV, MPI_COMM_WORLD, ROOT, size_of, 0));
    CHECK(last_sent_to == parents[world_rank]);
    last_received_from = NONE;
    CHECK(exchange(TREEV_SCATTERV, MPI_COMM_WORLD, ROOT, size_of, 0));
    CHECK(last_received_from == parents[world_rank]);

    /* With no given root, Lemma 1 chooses rank 3. */
    treev_collect(zeros, sizes[world_rank], MPI_INT, &data, &counts, TREEV_ANY_ROOT,
                  MPI_COMM_WORLD);
    CHECK((data != NULL) == (world_rank == 3));
    free(data), free(counts);
    finish_test();
    return 0;
}
