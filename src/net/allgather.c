/* The all-gather between nodes. Each peer keeps the parts in order from its own on, and after round
 * k has the first 2^k (Bruck's scheme). So it takes log2(peers) rounds of one message each way, and
 * no byte comes twice. */
#include "net.h"

#include "call/tags.h"

#include <string.h>

static int start_of(const struct treev_parts *parts, int part)
{
    return parts->starts ? parts->starts[part] : part * (int)sizeof(uint64_t);
}

static int rank_of(const struct treev_parts *parts, int part)
{
    const int peer = (int)(((int64_t)parts->me + part) % parts->peers);
    return parts->nodes ? treev_rank_at(parts->nodes, parts->nodes->start[peer]) : peer;
}

/* Sends the first `count` parts, and receives as many behind those that it has. The receive is
 * posted first, since all peers send at once. */
static int swap_parts(struct treev_waiter waiter, const struct treev_parts *parts, int have,
                      int count, MPI_Status *status)
{
    MPI_Request request = MPI_REQUEST_NULL;
    const int posted = PMPI_Irecv(parts->data + start_of(parts, have), parts->longest, MPI_BYTE,
                                  rank_of(parts, have), TREEV_TAG_ALLGATHER, waiter.comm, &request);
    if (posted != MPI_SUCCESS)
        return posted;
    const int bytes = parts->is_irregular ? 0 : start_of(parts, count);
    const int sent = treev_send(waiter, parts->data, bytes, rank_of(parts, parts->peers - have),
                                TREEV_TAG_ALLGATHER);
    const int received = treev_wait(waiter, &request, status);
    return sent != MPI_SUCCESS ? sent : received;
}

static bool is_as_expected(const struct treev_parts *parts, int have, int count,
                           const MPI_Status *status)
{
    const int start = start_of(parts, have);
    int bytes = 0;
    PMPI_Get_count(status, MPI_BYTE, &bytes);
    return bytes == start_of(parts, have + count) - start &&
           memcmp(parts->data, parts->data + start, sizeof(uint64_t)) == 0;
}

int treev_allgather_on_net(struct treev_waiter waiter, struct treev_parts *parts)
{
    for (int have = 1; have < parts->peers; have *= 2) {
        const int count = (int)treev_min(have, parts->peers - have);
        MPI_Status status;
        const int error = swap_parts(waiter, parts, have, count, &status);
        if (error != MPI_SUCCESS) {
            parts->is_irregular = true;
            return error;
        }
        if (parts->compares_hashes && !is_as_expected(parts, have, count, &status))
            parts->is_irregular = true;
    }
    return MPI_SUCCESS;
}
