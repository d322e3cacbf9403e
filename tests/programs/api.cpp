// treev.h from C++.
#include <treev.h>

#include <cstdlib>
#include <cstring>
#include <numeric>
#include <vector>

int main(int argc, char **argv)
{
    int rank = 0, ranks = 0, back = -1;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    std::vector<int> ones(ranks, 1), order(ranks), all(ranks);
    std::iota(order.begin(), order.end(), 0);
    treev_gatherv(&rank, 1, MPI_INT, all.data(), ones.data(), order.data(), MPI_INT, 0,
                  MPI_COMM_WORLD);
    treev_scatterv(all.data(), ones.data(), order.data(), MPI_INT, &back, 1, MPI_INT, 0,
                   MPI_COMM_WORLD);
    bool right = back == rank && std::strcmp(treev_version(), TREEV_VERSION) == 0;

    void *data = nullptr;
    int *counts = nullptr;
    treev_collect(order.data(), rank, MPI_INT, &data, &counts, 0, MPI_COMM_WORLD);
    right &= rank != 0 || (counts[ranks - 1] == ranks - 1 && static_cast<int *>(data)[2] == 1);
    std::free(data);
    std::free(counts);
    MPI_Finalize();
    return right ? 0 : 1;
}
