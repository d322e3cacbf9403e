#include "spread.h"

#include "tags.h"

enum { MESSAGES = 4 }; /* of a round: in and out, each in two where it wraps around the end */

struct round {
    MPI_Comm comm;
    const struct treev_spread *spread;
    int error, count;
    MPI_Request requests[MESSAGES];
    int expected[MESSAGES]; /* 0 for a send */
};

static void start_range(struct round *round, int first, int end, int peer, bool incoming)
{
    const struct treev_spread *const spread = round->spread;
    const int64_t start = spread->start_of(spread->context, first);
    const int bytes = (int)(spread->start_of(spread->context, end) - start),
              rank = spread->rank_of(spread->context, peer % spread->peers);
    MPI_Request *const request = &round->requests[round->count];
    if (!bytes)
        return;
    const int error = incoming ? PMPI_Irecv(spread->data + start, bytes, MPI_BYTE, rank,
                                            TREEV_TAG_SPREAD, round->comm, request)
                               : PMPI_Isend(spread->data + start, round->error ? 0 : bytes,
                                            MPI_BYTE, rank, TREEV_TAG_SPREAD, round->comm, request);
    if (error == MPI_SUCCESS)
        round->expected[round->count++] = incoming ? bytes : 0;
    else if (!round->error)
        round->error = error;
}

static void start_parts(struct round *round, int first, int parts, int peer, bool incoming)
{
    const int peers = round->spread->peers, end = first % peers + parts;
    start_range(round, first % peers, end < peers ? end : peers, peer, incoming);
    if (end > peers)
        start_range(round, 0, end - peers, peer, incoming);
}

static void finish_round(struct round *round, struct treev_waiter waiter)
{
    for (int i = 0; i < round->count; i++) {
        struct treev_wait wait = {&round->requests[i], .count = 1};
        int error = treev_wait(waiter, &wait), bytes = 0;
        if (error == MPI_SUCCESS && round->expected[i])
            PMPI_Get_count(&wait.status, MPI_BYTE, &bytes);
        if (error == MPI_SUCCESS && bytes != round->expected[i])
            error = MPI_ERR_OTHER;
        if (!round->error)
            round->error = error;
    }
    round->count = 0;
}

int treev_spread(struct treev_waiter waiter, const struct treev_spread *spread, int error)
{
    const int me = spread->me, peers = spread->peers;
    struct round round = {waiter.comm, spread, .error = error};
    for (int have = 1; have < peers; have *= 2) {
        const int parts = have < peers - have ? have : peers - have;
        start_parts(&round, me + have, parts, me + have, true);
        start_parts(&round, me, parts, me + peers - have, false);
        finish_round(&round, waiter);
    }
    return round.error;
}
