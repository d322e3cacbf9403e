/* Each peer keeps the parts in order from its own on, and after round k has the first 2^k (Bruck's
 * scheme). So it takes log2(peers) rounds of one message each way, and no byte comes twice. */
#include "net.h"

static int start_of(const struct treev_parts *parts, int part)
{
    return parts->starts ? parts->starts[part] : part * (int)sizeof(uint64_t);
}

static int rank_of(const struct treev_parts *parts, int part)
{
    const int peer = (int)(((int64_t)parts->me + part) % parts->peers);
    return parts->nodes ? treev_rank_at(parts->nodes, parts->nodes->start[peer]) : peer;
}

int treev_allgather_on_net(struct treev_waiter waiter, const struct treev_parts *parts,
                           bool *is_irregular)
{
    int error = MPI_SUCCESS;
    for (int have = 1; error == MPI_SUCCESS && have < parts->peers; have *= 2) {
        const int count = (int)treev_min(have, parts->peers - have), start = start_of(parts, have);
        const bool sends_nothing = is_irregular && *is_irregular;
        MPI_Request request = MPI_REQUEST_NULL;
        MPI_Status status;
        int bytes = 0;
        /* This one is posted first, since all peers send at once. */
        error = PMPI_Irecv(parts->data + start, parts->longest, MPI_BYTE, rank_of(parts, have),
                           TREEV_TAG_ALLGATHER, waiter.comm, &request);
        if (error == MPI_SUCCESS)
            error = treev_send(waiter, parts->data, sends_nothing ? 0 : start_of(parts, count),
                               rank_of(parts, parts->peers - have), TREEV_TAG_ALLGATHER);
        if (request != MPI_REQUEST_NULL) {
            const int received = treev_wait(waiter, &request, &status);
            error = error != MPI_SUCCESS ? error : received;
        }
        if (is_irregular && !sends_nothing)
            *is_irregular = error != MPI_SUCCESS ||
                            PMPI_Get_count(&status, MPI_BYTE, &bytes) != MPI_SUCCESS ||
                            bytes != start_of(parts, have + count) - start ||
                            memcmp(parts->data, parts->data + start, sizeof(uint64_t)) != 0;
    }
    return error;
}
