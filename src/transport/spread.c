#include "spread.h"

#include "data/tags.h"

#include <string.h>

int treev_spread(struct treev_waiter waiter, const struct treev_spread *spread, bool *is_spoilt)
{
    const void *const context = spread->context;
    const int peers = spread->peers;
    int error = MPI_SUCCESS;
    for (int have = 1; error == MPI_SUCCESS && have < peers; have *= 2) {
        const int parts = have < peers - have ? have : peers - have;
        const int start = spread->start_of(context, have);
        MPI_Request request = MPI_REQUEST_NULL;
        MPI_Status status;
        int index = 0, bytes = 0;
        /* This one is posted first, since all peers send at once. */
        error = PMPI_Irecv(spread->data + start, spread->longest, MPI_BYTE,
                           spread->rank_of(context, have), TREEV_TAG_SPREAD, waiter.comm, &request);
        if (error == MPI_SUCCESS)
            error =
                treev_send(waiter, spread->data, *is_spoilt ? 0 : spread->start_of(context, parts),
                           spread->rank_of(context, peers - have), TREEV_TAG_SPREAD);
        if (request != MPI_REQUEST_NULL) {
            const int received = treev_wait_any(waiter, &request, 1, &index, &status);
            error = error != MPI_SUCCESS ? error : received;
        }
        *is_spoilt = *is_spoilt || error != MPI_SUCCESS ||
                     PMPI_Get_count(&status, MPI_BYTE, &bytes) != MPI_SUCCESS ||
                     bytes != spread->start_of(context, have + parts) - start ||
                     memcmp(spread->data, spread->data + start, (size_t)spread->mark_bytes) != 0;
    }
    return error;
}
